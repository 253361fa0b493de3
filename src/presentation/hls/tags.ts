/** RFC 8216 4.1 and 4.2: the lines of a playlist and the attributes of its tags, each with its position in the text. */
import type { EditableText } from '../editable-text.ts';

/** A piece of the text, without the quotes or white space around it. */
export interface Value {
  text: string;
  at: number;
  line: number;
}

/** The name of a tag is in upper case and lacks `EXT-X-`. Comments and other tags are passed over. */
export type Line = { uri: string } | { tag: string; value: Value };

export type Attributes = Partial<Record<string, Value>>;

const LINE = /([^\r\n]*)(?:\r\n?|\n|$)/g;
const TAG = /^\s*#EXT-X-([A-Z-]+)\s*(?::\s*|$)/i;
const ATTRIBUTE = /((?:^|,)\s*([A-Z\d-]+)\s*=\s*)(?:"([^"]*)"|([^,]*))/gi;

export function* linesOf(source: EditableText): Generator<Line> {
  let line = source.lead.split('\n').length - 1;
  for (const { 1: text, index } of source.text.matchAll(LINE)) {
    line++;
    const [head, name] = TAG.exec(text) ?? [];
    if (head !== undefined) {
      const value = { text: text.slice(head.length).trimEnd(), at: index + head.length, line };
      yield { tag: name.toUpperCase(), value };
      continue;
    }
    const uri = source.decode(text).trim();
    if (uri !== '' && !uri.startsWith('#')) yield { uri };
  }
}

export function attributesOf({ text, at, line }: Value): Attributes {
  const attributes: Attributes = {};
  for (const { 1: head, 2: name, 3: quoted, 4: bare, index } of text.matchAll(ATTRIBUTE)) {
    const start = at + index + head.length + (quoted === undefined ? 0 : 1);
    attributes[name.toUpperCase()] = { text: quoted ?? bare.trimEnd(), at: start, line };
  }
  return attributes;
}
