/**
 * RFC 8216 section 4: which files an HLS playlist uses, and which bytes of them. It reads as much as a tolerant player
 * would, and judges nothing.
 */
import { decodeText } from '../bits/text.ts';

/** A media segment, a partial segment or an init segment. */
export interface Segment {
  uri: string;
  /** The highest offset at which its byte range begins or ends; 0 for a whole file. */
  lastBoundary: number;
  /** The URI of its init segment, from the EXT-X-MAP in force. */
  init?: string;
}

/** Another playlist, and what this one states of it. */
export interface Variant {
  uri: string;
  codecs?: string;
  videoRange?: string;
}

export interface Playlist {
  segments: Segment[];
  variants: Variant[];
  /** From EXT-X-DEFINE. The URIs above have not had them substituted. */
  variables: Map<string, string>;
}

type Attributes = Partial<Record<string, string>>;

const ATTRIBUTE = /(?:^|,)\s*([A-Z\d-]+)\s*=\s*(?:"([^"]*)"|([^,]*))/gi;

function attributesOf(list: string): Attributes {
  return Object.fromEntries(
    [...list.matchAll(ATTRIBUTE)].map(([, name, quoted, bare]) => [name.toUpperCase(), quoted ?? bare.trim()]),
  );
}

/** 4.3.2.2: `length[@offset]`, where no offset means `next`. One that cannot be read could end anywhere. */
function endOfRange(range: string | undefined, next: number): number {
  if (range === undefined) return 0;
  const [, length, offset = next] = /^"?(\d+)(?:\s*@\s*(\d+))?"?$/.exec(range) ?? [];
  return length ? Number(offset) + Number(length) : Number.POSITIVE_INFINITY;
}

export function readPlaylist(bytes: Uint8Array): Playlist {
  const segments: Segment[] = [];
  const variants: Variant[] = [];
  const variables = new Map<string, string>();
  let init: string | undefined;
  let range: string | undefined;
  let variant: Attributes | undefined;
  let segmentEnd = 0;
  let partEnd = 0;
  const addVariant = (uri: string, { CODECS: codecs, 'VIDEO-RANGE': videoRange }: Attributes): void =>
    void variants.push({ uri, codecs, videoRange });

  for (const line of decodeText(bytes).split(/[\r\n]/)) {
    const text = line.trim();
    if (text !== '' && !text.startsWith('#')) {
      segmentEnd = endOfRange(range, segmentEnd);
      if (variant) addVariant(text, variant);
      else segments.push({ uri: text, lastBoundary: segmentEnd, init });
      range = variant = undefined;
    }
    const [, name, value] = /^#EXT-X-([A-Z-]+)\s*:\s*(.*)/i.exec(text) ?? [];
    if (name === undefined) continue;
    const tag = name.toUpperCase();
    const attributes = attributesOf(value);
    const { URI: uri, NAME: variable, VALUE: definition } = attributes;
    if (tag === 'BYTERANGE') range = value;
    else if (tag === 'STREAM-INF') variant = attributes;
    else if (tag === 'DEFINE' && variable && definition !== undefined) variables.set(variable, definition);
    else if (uri === undefined) continue;
    else if (tag === 'MEDIA' || tag === 'I-FRAME-STREAM-INF') addVariant(uri, attributes);
    else if (tag === 'MAP') {
      init = uri;
      segments.push({ uri, lastBoundary: endOfRange(attributes.BYTERANGE, 0) });
    } else if (tag === 'PART') {
      partEnd = endOfRange(attributes.BYTERANGE, partEnd);
      segments.push({ uri, lastBoundary: partEnd, init });
    } else if (tag === 'PRELOAD-HINT') {
      const { 'BYTERANGE-START': start = 0, 'BYTERANGE-LENGTH': length = 0 } = attributes;
      segments.push({ uri, lastBoundary: endOfRange(`${length}@${start}`, 0) });
    }
  }
  return { segments, variants, variables };
}

/** Puts the values of variables in place of their references. One that is not defined stays. */
export function substitute(uri: string, ...scopes: ReadonlyMap<string, string>[]): string {
  return uri.replace(/\{\$([\w-]+)\}/g, (text, name) => scopes.find((scope) => scope.has(name))?.get(name) ?? text);
}
