/** RFC 8216 4.1 to 4.3: what is wrong with the way that a playlist is written. The reader tolerates all of it. */

import { list } from '../../phrases.ts';
import type { EditableText } from '../editable-text.ts';
import { SEGMENT, TAGS, type TagDefinition } from './tag-table.ts';
import { type Line, listFaultOf, type Tag, type Value } from './tags.ts';
import { judge } from './value-forms.ts';

export interface Fault {
  kind: 'syntax' | 'white space' | 'variable' | 'order' | 'repeat';
  line: number;
  message: string;
  /** Set where players accept it. */
  tolerated?: boolean;
}

/** A cap on the faults kept, since a file that is no playlist could have millions. */
const MAX_FAULTS = 1000;
const UNKNOWN: TagDefinition = {};

export function tagName(tag: string): string {
  return tag === 'INF' || tag === 'M3U' ? `EXT${tag}` : `EXT-X-${tag}`;
}

export class SyntaxChecker {
  readonly faults: Fault[] = [];
  /** The latest line of each tag, and of each combination of attributes that has to be unique. */
  private readonly seen = new Map<string, number>();
  private kind: TagDefinition['only'];
  /** The tag that waits for its URI line. */
  private open: { tag: string; line: number } | undefined;

  constructor({ lead, text, isLatin1 }: EditableText) {
    // A tab counts as white space. Where UTF-8 has been read as Latin-1, its bytes look like C1 controls.
    const control = text.search(isLatin1 ? /[^\P{Cc}\t\r\n\x80-\x9f]/u : /[^\P{Cc}\t\r\n]/u);
    const linesUpTo = (end?: number): string[] => (lead + text.slice(0, end)).split(/\r\n?|\n/);
    if (control >= 0) this.add(linesUpTo(control).length, 'the line has a control character');
    if (text.normalize() === text) return;
    // Packagers write the names of files as they are, and macOS keeps those decomposed.
    const line = linesUpTo().findIndex((text) => text.normalize() !== text) + 1;
    this.add(line, 'the line is not in Unicode normalisation form C', 'syntax', true);
  }

  add(line: number, message: string | false | undefined, kind: Fault['kind'] = 'syntax', tolerated = false): void {
    if (message && this.faults.length < MAX_FAULTS) this.faults.push({ kind, line, message, tolerated });
  }

  /** It runs for every line, so it builds no message unless there is a fault. */
  take(parsed: Line): void {
    const { text, line } = parsed;
    if (/\s/.test(text) && hasStraySpace(parsed))
      this.add(line, 'the line has white space outside a quoted string', 'white space');
    if ('tag' in parsed) this.takeTag(parsed.tag, parsed.value, text);
    else {
      this.add(line, !this.open && `${parsed.uri} has no EXTINF or EXT-X-STREAM-INF ahead of it`);
      this.open = undefined;
      this.seen.set(SEGMENT, line).delete('PART');
    }
  }

  /** Takes a tag again, once its attributes have been read. */
  takeAttributes(tag: Tag): void {
    const { name, value, attributes } = tag;
    const { attributes: forms, unique = [] } = TAGS[name] ?? UNKNOWN;
    const fault = forms && listFaultOf(tag);
    this.add(value.line, fault && `${tagName(name)} ${fault}`);
    if (unique.length === 0) return;
    const key = JSON.stringify([name, ...unique.map((attribute) => attributes[attribute])]);
    const earlier = this.seen.get(key);
    if (earlier) this.add(value.line, `${tagName(name)} has the ${list(unique)} of line ${earlier}`, 'repeat');
    this.seen.set(key, value.line);
  }

  end(): void {
    const { seen } = this;
    this.close();
    const hint = seen.get('PRELOAD-HINT');
    if (hint && seen.has('ENDLIST')) this.add(hint, 'EXT-X-PRELOAD-HINT does not belong with EXT-X-ENDLIST');
    // Where there are segments, the rule on their durations reports this.
    if (this.kind === 'media' && !seen.has(SEGMENT) && !seen.has('TARGETDURATION'))
      this.add(1, 'the playlist has no EXT-X-TARGETDURATION');
  }

  private close(): void {
    if (this.open) this.add(this.open.line, `${tagName(this.open.tag)} has no URI line after it`);
  }

  private takeTag(tag: string, { text: value, line }: Value, text: string): void {
    const { only = this.kind, unique, aheadOf, value: form } = TAGS[tag] ?? UNKNOWN;
    const name = tagName(tag);
    this.kind ??= only;
    this.add(line, only !== this.kind && `${name} does not belong in a ${this.kind} playlist`);
    this.add(line, !text.includes(name) && `${name} is not in upper case, so a player takes it for a comment`);
    this.add(line, unique?.length === 0 && this.seen.has(tag) && `${name} is there twice`);
    const verdict = form ? judge(form, value) : 'right';
    if (verdict !== 'right')
      this.add(line, `${name} has "${value}", and must have ${form?.what}`, 'syntax', verdict === 'tolerated');
    for (const other of aheadOf ?? []) {
      if (!this.seen.has(other)) continue;
      const what = other === SEGMENT ? 'the first segment' : `${tagName(other)} on line ${this.seen.get(other)}`;
      this.add(line, `${name} must come ahead of ${what}`, 'order');
    }
    this.seen.set(tag, line);
    if (tag !== 'INF' && tag !== 'STREAM-INF') return;
    this.close();
    this.open = { tag, line };
  }
}

function hasStraySpace(parsed: Line): boolean {
  const { text } = parsed;
  if ('uri' in parsed) return text !== text.trim();
  // The title of EXTINF is free text.
  return parsed.tag in TAGS && /\s/.test(text.replace(/"[^"]*"|(?<=^#EXTINF:[\d.]+,).*/g, ''));
}
