/** RFC 8216 4.1 to 4.3: what is wrong with the way that a playlist is written. The reader tolerates all of it. */

import { attributesOf, type Line, type Value } from './tags.ts';

export interface Fault {
  kind: 'syntax' | 'white space' | 'variable';
  line: number;
  message: string;
}

/** For each tag that has an attribute list, the attributes that it must have. */
const REQUIRED: Partial<Record<string, string[]>> = {
  KEY: ['METHOD'],
  MAP: ['URI'],
  MEDIA: ['TYPE', 'GROUP-ID', 'NAME'],
  PART: ['URI', 'DURATION'],
  'I-FRAME-STREAM-INF': ['URI'],
  'STREAM-INF': [],
};

const WHOLE_NUMBERS = ['VERSION', 'TARGETDURATION', 'MEDIA-SEQUENCE', 'DISCONTINUITY-SEQUENCE'];
const ONLY_ONCE = [...WHOLE_NUMBERS, 'ENDLIST', 'PLAYLIST-TYPE', 'I-FRAMES-ONLY', 'INDEPENDENT-SEGMENTS', 'START'];
const MULTIVARIANT_TAGS = ['STREAM-INF', 'I-FRAME-STREAM-INF', 'MEDIA', 'SESSION-DATA', 'SESSION-KEY'];
const MEDIA_TAGS = ['INF', 'TARGETDURATION', 'MEDIA-SEQUENCE', 'ENDLIST', 'MAP', 'KEY', 'BYTERANGE'];
/** A cap on the faults kept, since a file that is no playlist could have millions. */
const MAX_FAULTS = 1000;

export function tagName(tag: string): string {
  return tag === 'INF' || tag === 'M3U' ? `EXT${tag}` : `EXT-X-${tag}`;
}

export class SyntaxChecker {
  readonly faults: Fault[] = [];
  private readonly seen = new Set<string>();
  private kind: 'multivariant' | 'media' | undefined;
  /** The tag that waits for its URI line. */
  private open: { tag: string; line: number } | undefined;

  add(line: number, message: string | false | undefined, kind: Fault['kind'] = 'syntax'): void {
    if (message && this.faults.length < MAX_FAULTS) this.faults.push({ kind, line, message });
  }

  take(parsed: Line): void {
    const { text, line } = parsed;
    this.add(line, /[^\P{Cc}\t\x80-\x9f]/u.test(text) && 'the line has a control character');
    // The title of EXTINF is free text.
    const bare = 'uri' in parsed ? text.replace(/\S(.*\S)?/, '') : text.replace(/"[^"]*"|(?<=^#EXTINF:[\d.]+,).*/g, '');
    const isKnown =
      'uri' in parsed || parsed.tag in REQUIRED || ONLY_ONCE.includes(parsed.tag) || MEDIA_TAGS.includes(parsed.tag);
    this.add(line, isKnown && /\s/.test(bare) && 'the line has white space outside a quoted string', 'white space');
    if ('tag' in parsed) this.takeTag(parsed.tag, parsed.value, text);
    else {
      this.add(line, !this.open && `${parsed.uri} has no EXTINF or EXT-X-STREAM-INF ahead of it`);
      this.open = undefined;
    }
  }

  end(): void {
    if (this.open) this.add(this.open.line, `${tagName(this.open.tag)} has no URI line after it`);
  }

  private takeTag(tag: string, value: Value, text: string): void {
    const { line } = value;
    const name = tagName(tag);
    const kind = MULTIVARIANT_TAGS.includes(tag) ? 'multivariant' : MEDIA_TAGS.includes(tag) ? 'media' : this.kind;
    this.kind ??= kind;
    this.add(line, kind !== this.kind && `${name} does not belong in a ${this.kind} playlist`);
    this.add(line, !text.includes(name) && `${name} is not in upper case, so a player takes it for a comment`);
    this.add(line, ONLY_ONCE.includes(tag) && this.seen.has(tag) && `${name} is there twice`);
    this.add(line, problemOf(tag, value));
    this.seen.add(tag);
    if (tag !== 'INF' && tag !== 'STREAM-INF') return;
    this.end();
    this.open = { tag, line };
  }
}

function problemOf(tag: string, value: Value): string | false {
  const name = tagName(tag);
  if (tag === 'INF')
    return !/^(\d+\.?\d*|\.\d+)\s*(,|$)/.test(value.text) && `${name} has no duration that can be read`;
  if (WHOLE_NUMBERS.includes(tag)) return !/^\d+$/.test(value.text) && `${name} is no whole number`;
  const required = REQUIRED[tag];
  if (!required) return false;
  const items = value.text.replace(/"[^"]*"/g, '""').split(',');
  const attributes = attributesOf(value);
  const lacking = required.find((attribute) => !attributes[attribute]);
  if (lacking) return `${name} has no ${lacking}`;
  if (value.text === '') return false;
  if (!items.every((item) => /^\s*[A-Z\d-]+\s*=\s*(""|[^"]+)\s*$/.test(item)))
    return `the attributes of ${name} are not all NAME=VALUE, joined by commas`;
  return items.length > Object.keys(attributes).length && `${name} has an attribute twice`;
}
