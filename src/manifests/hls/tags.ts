/** RFC 8216 4.1 and 4.2: the lines of a playlist and the attributes of its tags, each with its position in the text. */

import type { EditableText } from '../editable-text.ts';
import { takesQuotes } from './tag-table.ts';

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
  /** The attribute values as they are written. */
  written: Attributes;
  /** Where its line ends. */
  end: number;
}

const TAG = /^\s*#EXT(?:-X-([A-Z\d-]+)|(INF|M3U))\s*(?::\s*|$)/i;
/** A list of codecs that lacks its quotes runs on to the next attribute, so that an edit replaces all of it. */
const ATTRIBUTE = /((?:^|,)\s*([A-Z\d-]+)\s*=\s*)(?:"([^"]*)"|((?<=CODECS\s*=\s*)[^=]*(?=,|$)|[^,]*))/gi;

/** Gives each line to `take`. Blank lines and comments are passed over. */
export function readLines(source: EditableText, take: (line: Line) => void): void {
  let line = source.lead.split('\n').length - 1;
  let end = -1;
  for (const text of source.text.split(/\r\n?|\n/)) {
    const at = end + (source.text.startsWith('\r\n', end) ? 2 : 1);
    end = at + text.length;
    line++;
    const match = TAG.exec(text);
    if (match) {
      const value = { text: text.slice(match[0].length).trimEnd(), at: at + match[0].length, line };
      take({ text, line, end, tag: (match[1] ?? match[2]).toUpperCase(), value });
      continue;
    }
    const uri = source.decode(text).trim();
    if (uri !== '' && !uri.startsWith('#')) take({ text, line, end, uri });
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

/** What is wrong with the attribute list of a tag, apart from its values. */
export function listFaultOf({ value, written }: Tag): string | false {
  if (value.text === '') return false;
  const lists = [written.CODECS, written['SUPPLEMENTAL-CODECS']].flatMap((site) =>
    site?.quoted === false ? site : [],
  );
  const items = lists
    .reduce((text, list) => text.replace(list.text, list.text.replaceAll(',', ' ')), value.text)
    .replace(/"[^"]*"/g, '""')
    .split(',');
  if (!items.every((item) => /^\s*[A-Z\d-]+\s*=(\s*""\s*|[^"]+)$/.test(item)))
    return 'has attributes that are not all NAME=VALUE, joined by commas';
  return items.length > Object.keys(written).length && 'has an attribute twice';
}

/** Makes the test by which a rule applies to the tags of one name, or to those of them that pass `test`. */
export const isNamed =
  (name: string, test: (attributes: Tag['attributes']) => unknown = () => true) =>
  ({ tag }: { tag: Tag }): boolean =>
    tag.name === name && Boolean(test(tag.attributes));

export function showValue(name: string, value: string): string {
  return takesQuotes(name, value) ? `"${value}"` : value;
}

/** Writes an attribute list, leaving out the attributes whose value is undefined. */
export function showAttributes(attributes: Tag['attributes']): string {
  return Object.entries(attributes)
    .flatMap(([name, value]) => (value === undefined ? [] : `${name}=${showValue(name, value)}`))
    .join(',');
}

/** Equal for two sets of attributes that differ only in their order. */
export function signatureOf(attributes: Tag['attributes'] = {}): string {
  return JSON.stringify(attributes, Object.keys(attributes).sort());
}
