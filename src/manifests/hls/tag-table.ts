/**
 * RFC 8216 4.3, and 4.4 of its second edition: where each tag belongs, and what it holds. What the second edition allows
 * is allowed. A tag or an attribute that is not here is unknown, and players ignore it (6.3.1).
 */

import {
  ANY_STRING,
  ANYTHING,
  bare,
  DATE,
  FLOAT,
  type Form,
  HEXADECIMAL,
  INTEGER,
  knownSoFar,
  LANGUAGE,
  NOTHING,
  oneOf,
  QUOTED_DATE,
  quoted,
  SIGNED_FLOAT,
  STRING,
  YES_OR_NO,
} from './value-forms.ts';

/** If it holds for the attributes of a tag, it returns the words that end the message. */
type Condition = (attributes: Partial<Record<string, string>>) => string | false;

export interface TagDefinition {
  /** The kind of playlist that it belongs in, if only one. */
  only?: 'multivariant' | 'media';
  /** The attributes in which any two of these tags must differ. With none, a playlist has the tag at most once. */
  unique?: readonly string[];
  /** The tags that must not come before it. `PART` counts only within one segment. */
  aheadOf?: readonly string[];
  value?: Form;
  /** `X-` stands for every name that begins so. */
  attributes?: Partial<Record<string, Form>>;
  /** When an attribute must be there; when it must not; and when it must not, though players pass over it. */
  needs?: Record<string, Condition>;
  forbids?: Record<string, Condition>;
  superfluous?: Record<string, Condition>;
}

/** Stands for the URI line of a segment in `aheadOf`. */
export const SEGMENT = 'segment';

const always: Condition = () => '';
const when =
  (name: string, ...values: string[]): Condition =>
  ({ [name]: value }) =>
    value !== undefined && (values.length === 0 || values.includes(value)) && ` with ${name}=${value}`;
const unless =
  (name: string, wanted: string): Condition =>
  ({ [name]: value }) =>
    value !== undefined && value !== wanted && ` with ${name}=${value}`;
const without =
  (...names: string[]): Condition =>
  (attributes) =>
    names.every((name) => attributes[name] === undefined) && ` without ${names.join(' or ')}`;

const VARIABLE = quoted('a quoted name of letters, digits, - and _', /^[\w-]+$/);
const STABLE_ID = quoted('a quoted name of letters, digits and +/=.-_', /^[\w+/=.-]+$/);

const KEY = {
  METHOD: knownSoFar('NONE', 'AES-128', 'AES-256-GCM', 'SAMPLE-AES', 'SAMPLE-AES-CTR'),
  URI: STRING,
  IV: bare('0x and up to 32 hexadecimal digits in upper case', /^0[xX][\dA-F]{1,32}$/, /^0x[\da-f]{1,32}$/i),
  KEYFORMAT: STRING,
  KEYFORMATVERSIONS: quoted('quoted numbers above 0, joined by /', /^0*[1-9]\d*(\/0*[1-9]\d*)*$/, /^$/),
};
const KEY_NEEDS = { METHOD: always, URI: unless('METHOD', 'NONE') };
const NO_KEY = when('METHOD', 'NONE');
const KEY_SUPERFLUOUS = {
  URI: NO_KEY,
  IV: when('METHOD', 'NONE', 'AES-256-GCM', 'SAMPLE-AES-CTR'),
  KEYFORMAT: NO_KEY,
  KEYFORMATVERSIONS: NO_KEY,
};

/** A missing BANDWIDTH is left to the rule that can measure it. */
const VARIANT = {
  BANDWIDTH: INTEGER,
  'AVERAGE-BANDWIDTH': INTEGER,
  SCORE: FLOAT,
  CODECS: STRING,
  'SUPPLEMENTAL-CODECS': STRING,
  RESOLUTION: bare('WIDTHxHEIGHT', /^\d{1,20}x\d{1,20}$/),
  'HDCP-LEVEL': knownSoFar('NONE', 'TYPE-0', 'TYPE-1'),
  'ALLOWED-CPC': STRING,
  'VIDEO-RANGE': knownSoFar('SDR', 'HLG', 'PQ'),
  'REQ-VIDEO-LAYOUT': quoted('a quoted list of specifiers', /^[^\s",/]+([,/][^\s",/]+)*$/),
  'STABLE-VARIANT-ID': STABLE_ID,
  VIDEO: STRING,
  'PATHWAY-ID': STRING,
};

const NOT_AUDIO = unless('TYPE', 'AUDIO');
const ONCE = { unique: [] } as const;
const IN_MEDIA = { only: 'media' } as const;
const ONCE_IN_MEDIA = { ...ONCE, ...IN_MEDIA } as const;
const AHEAD_OF_PARTS = { ...IN_MEDIA, aheadOf: ['PART'] } as const;
const IN_MULTIVARIANT = { only: 'multivariant' } as const;

// biome-ignore format: a table
export const TAGS: Partial<Record<string, TagDefinition>> = {
  VERSION: { ...ONCE, value: INTEGER },
  'INDEPENDENT-SEGMENTS': { ...ONCE, value: NOTHING },
  START: { ...ONCE, attributes: { 'TIME-OFFSET': SIGNED_FLOAT, PRECISE: YES_OR_NO }, needs: { 'TIME-OFFSET': always } },
  DEFINE: {
    attributes: { NAME: VARIABLE, VALUE: ANY_STRING, IMPORT: VARIABLE, QUERYPARAM: VARIABLE },
    needs: { NAME: without('IMPORT', 'QUERYPARAM'), VALUE: when('NAME') },
    forbids: { NAME: when('QUERYPARAM'), IMPORT: when('NAME'), QUERYPARAM: when('IMPORT') },
  },

  // ffmpeg rounds a target duration below half a second to 0, which only the second edition forbids.
  TARGETDURATION: { ...ONCE_IN_MEDIA, value: bare('a whole number above 0', /^(?!0+$)\d{1,20}$/, /^0+$/) },
  'MEDIA-SEQUENCE': { ...ONCE_IN_MEDIA, value: INTEGER, aheadOf: [SEGMENT] },
  'DISCONTINUITY-SEQUENCE': { ...ONCE_IN_MEDIA, value: INTEGER, aheadOf: [SEGMENT, 'DISCONTINUITY'] },
  ENDLIST: { ...ONCE_IN_MEDIA, value: NOTHING },
  'PLAYLIST-TYPE': { ...ONCE_IN_MEDIA, value: oneOf('EVENT', 'VOD') },
  'I-FRAMES-ONLY': { ...ONCE_IN_MEDIA, value: NOTHING },
  'PART-INF': { ...ONCE_IN_MEDIA, attributes: { 'PART-TARGET': FLOAT }, needs: { 'PART-TARGET': always } },
  'SERVER-CONTROL': {
    ...ONCE_IN_MEDIA,
    attributes: { 'CAN-SKIP-UNTIL': FLOAT, 'CAN-SKIP-DATERANGES': YES_OR_NO, 'HOLD-BACK': FLOAT, 'PART-HOLD-BACK': FLOAT, 'CAN-BLOCK-RELOAD': YES_OR_NO },
    needs: { 'CAN-SKIP-UNTIL': when('CAN-SKIP-DATERANGES', 'YES') },
  },

  INF: { ...IN_MEDIA, value: bare('a duration and a comma', /^(\d+(\.\d*)?|\.\d+)\s*,/, /^(\d+(\.\d*)?|\.\d+)$/) },
  // The reader of byte ranges says whether one is well formed.
  BYTERANGE: IN_MEDIA,
  DISCONTINUITY: { ...AHEAD_OF_PARTS, value: NOTHING },
  KEY: { ...AHEAD_OF_PARTS, attributes: KEY, needs: KEY_NEEDS, superfluous: KEY_SUPERFLUOUS },
  // Only the second edition requires the offset.
  MAP: { ...AHEAD_OF_PARTS, attributes: { URI: STRING, BYTERANGE: quoted('"LENGTH@OFFSET"', /^(?!\d+$)[^"]*$/, ANYTHING) }, needs: { URI: always } },
  'PROGRAM-DATE-TIME': { ...AHEAD_OF_PARTS, value: DATE },
  GAP: { ...IN_MEDIA, value: NOTHING },
  BITRATE: { ...IN_MEDIA, value: INTEGER },
  PART: {
    ...IN_MEDIA,
    attributes: { URI: STRING, DURATION: FLOAT, INDEPENDENT: YES_OR_NO, BYTERANGE: STRING, GAP: YES_OR_NO },
    needs: { URI: always, DURATION: always },
  },

  // Several tags can add up to one date range, so its other conditions are not those of a tag.
  DATERANGE: {
    ...IN_MEDIA,
    attributes: {
      ID: STRING, CLASS: STRING, 'START-DATE': QUOTED_DATE, 'END-DATE': QUOTED_DATE, DURATION: FLOAT, 'PLANNED-DURATION': FLOAT,
      CUE: quoted('a quoted list with at most one of PRE and POST', /^(?!(?=.*\bPRE\b).*\bPOST\b)[^\s"]+$/),
      'SCTE35-CMD': HEXADECIMAL, 'SCTE35-OUT': HEXADECIMAL, 'SCTE35-IN': HEXADECIMAL, 'END-ON-NEXT': oneOf('YES'),
      'X-': { ...ANY_STRING, what: 'a quoted string or a number', bare: /^(0x[\da-f]+|-?(\d+(\.\d*)?|\.\d+))$/i },
    },
    needs: { ID: always },
  },
  SKIP: { ...ONCE_IN_MEDIA, attributes: { 'SKIPPED-SEGMENTS': INTEGER, 'RECENTLY-REMOVED-DATERANGES': ANY_STRING }, needs: { 'SKIPPED-SEGMENTS': always } },
  'PRELOAD-HINT': {
    ...IN_MEDIA,
    attributes: { TYPE: knownSoFar('PART', 'MAP'), URI: STRING, 'BYTERANGE-START': INTEGER, 'BYTERANGE-LENGTH': INTEGER },
    needs: { TYPE: always, URI: always },
  },
  // A report may leave out the numbers that it shares with its own playlist.
  'RENDITION-REPORT': {
    ...IN_MEDIA,
    attributes: { URI: quoted('a quoted relative URI', /^(?![a-z][a-z\d+.-]*:)[^"]+$/i, ANYTHING), 'LAST-MSN': INTEGER, 'LAST-PART': INTEGER },
    needs: { URI: always },
  },

  MEDIA: {
    ...IN_MULTIVARIANT,
    unique: ['TYPE', 'GROUP-ID', 'NAME'],
    attributes: {
      TYPE: oneOf('AUDIO', 'VIDEO', 'SUBTITLES', 'CLOSED-CAPTIONS'), URI: STRING, 'GROUP-ID': STRING, NAME: STRING,
      LANGUAGE, 'ASSOC-LANGUAGE': LANGUAGE, 'STABLE-RENDITION-ID': STABLE_ID, DEFAULT: YES_OR_NO, AUTOSELECT: YES_OR_NO, FORCED: YES_OR_NO,
      'INSTREAM-ID': quoted('a quoted name of letters, digits and dots', /^[a-z\d.]+$/i), 'BIT-DEPTH': INTEGER, 'SAMPLE-RATE': INTEGER,
      CHARACTERISTICS: STRING, CHANNELS: quoted('a quoted count, and any identifiers behind a /', /^\d+(\/[A-Z\d,-]+)*$/, /^\d+\//),
    },
    needs: { TYPE: always, 'GROUP-ID': always, NAME: always, URI: when('TYPE', 'SUBTITLES'), 'INSTREAM-ID': when('TYPE', 'CLOSED-CAPTIONS') },
    forbids: { URI: when('TYPE', 'CLOSED-CAPTIONS') },
    superfluous: { FORCED: unless('TYPE', 'SUBTITLES'), CHANNELS: NOT_AUDIO, 'BIT-DEPTH': NOT_AUDIO, 'SAMPLE-RATE': NOT_AUDIO },
  },
  'STREAM-INF': {
    ...IN_MULTIVARIANT,
    attributes: { ...VARIANT, 'FRAME-RATE': FLOAT, AUDIO: STRING, SUBTITLES: STRING, 'CLOSED-CAPTIONS': { ...STRING, what: 'NONE or a quoted string', bare: /^NONE$/ } },
  },
  'I-FRAME-STREAM-INF': { ...IN_MULTIVARIANT, attributes: { ...VARIANT, URI: STRING }, needs: { URI: always } },
  'SESSION-DATA': {
    ...IN_MULTIVARIANT,
    unique: ['DATA-ID', 'LANGUAGE'],
    attributes: { 'DATA-ID': STRING, VALUE: STRING, URI: STRING, FORMAT: knownSoFar('JSON', 'RAW'), LANGUAGE },
    needs: { 'DATA-ID': always, VALUE: without('URI') },
    forbids: { VALUE: when('URI') },
  },
  'SESSION-KEY': { ...IN_MULTIVARIANT, unique: Object.keys(KEY), attributes: KEY, needs: KEY_NEEDS, forbids: { METHOD: NO_KEY }, superfluous: KEY_SUPERFLUOUS },
  'CONTENT-STEERING': { ...IN_MULTIVARIANT, ...ONCE, attributes: { 'SERVER-URI': STRING, 'PATHWAY-ID': STRING }, needs: { 'SERVER-URI': always } },
};

/** Whether a value is written in quotes. The tags that share the name of an attribute agree in that. */
export function takesQuotes(name: string, value: string): boolean {
  const form = Object.values(TAGS).find((tag) => tag?.attributes?.[name])?.attributes?.[name];
  return form?.quoted !== undefined && !form.bare?.test(value);
}
