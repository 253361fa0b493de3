/** RFC 8216 4.1 and 4.2: the lines of a playlist and the attributes of its tags, each with its position in the text. */

import type { EditableText } from '../editable-text.ts';

/** A piece of the text, without the quotes or white space around it. */
export interface Value {
  text: string;
  at: number;
  line: number;
  quoted?: boolean;
}

/** The name of a tag is in upper case and lacks `EXT-X-` or `EXT`. `text` is the whole line, and `end` where it ends. */
export type Line = { text: string; line: number; end: number } & ({ uri: string } | { tag: string; value: Value });

export type Attributes = Partial<Record<string, Value>>;

/** A tag as the rules see it. */
export interface Tag {
  name: string;
  value: Value;
  /** The attribute values, with variables substituted. */
  attributes: Partial<Record<string, string>>;
  /** Where its line ends. */
  end: number;
}

const LINE = /([^\r\n]*)(?:\r\n?|\n|$)/g;
const TAG = /^\s*#EXT(?:-X-([A-Z\d-]+)|(INF|M3U))\s*(?::\s*|$)/i;
const ATTRIBUTE = /((?:^|,)\s*([A-Z\d-]+)\s*=\s*)(?:"([^"]*)"|([^,]*))/gi;

/** Blank lines and comments are passed over. */
export function* linesOf(source: EditableText): Generator<Line> {
  let line = source.lead.split('\n').length - 1;
  for (const { 1: text, index } of source.text.matchAll(LINE)) {
    line++;
    const end = index + text.length;
    const match = TAG.exec(text);
    if (match) {
      const [head, name = match[2]] = match;
      const value = { text: text.slice(head.length).trimEnd(), at: index + head.length, line };
      yield { text, line, end, tag: name.toUpperCase(), value };
      continue;
    }
    const uri = source.decode(text).trim();
    if (uri !== '' && !uri.startsWith('#')) yield { text, line, end, uri };
  }
}

export function attributesOf({ text, at, line }: Value): Attributes {
  const attributes: Attributes = {};
  for (const { 1: head, 2: name, 3: inQuotes, 4: bare, index } of text.matchAll(ATTRIBUTE)) {
    const quoted = inQuotes !== undefined;
    const start = at + index + head.length + (quoted ? 1 : 0);
    attributes[name.toUpperCase()] = { text: inQuotes ?? bare.trimEnd(), at: start, line, quoted };
  }
  return attributes;
}

/** The attributes that `fix` writes as quoted strings. */
const QUOTED = ['CODECS', 'SUPPLEMENTAL-CODECS', 'URI', 'BYTERANGE', 'PATHWAY-ID', 'ALLOWED-CPC', 'REQ-VIDEO-LAYOUT'];

export function showValue(name: string, value: string): string {
  return QUOTED.includes(name) ? `"${value}"` : value;
}

/** Writes an attribute list, leaving out the attributes whose value is undefined. */
export function showAttributes(attributes: Tag['attributes']): string {
  return Object.entries(attributes)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${showValue(name, value)}`))
    .join(',');
}
