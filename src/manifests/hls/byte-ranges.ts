/** RFC 8216 4.3.2.2: byte ranges, written `length[@offset]`. Without an offset, one begins where the last one ended. */
import type { EditableText } from '../editable-text.ts';
import type { ByteRange, Span } from '../model.ts';
import type { Value } from './tags.ts';

const RANGE = /^("?)(\d{1,15})(?:(\s*@\s*)(\d{1,15}))?"?$/;

/** Whether a byte range has `@offset`. Undefined if the range is malformed. */
export function statesOffset({ text }: Value): boolean | undefined {
  return RANGE.test(text) ? text.includes('@') : undefined;
}

/** A byte range with its position in the playlist's text, so that it can be rewritten. */
export class WrittenRange {
  readonly range: ByteRange;
  private readonly value: Value;
  private readonly previous: WrittenRange | undefined;

  /** A malformed range gets an infinite length, so that `fix` refuses to move any bytes under it. */
  constructor(name: string, value: Value, previous?: WrittenRange) {
    const [, , length = Number.POSITIVE_INFINITY, , offset] = RANGE.exec(value.text) ?? [];
    const first = offset === undefined ? endOf(previous?.range) : Number(offset);
    this.range = { site: this, name, line: value.line, first, last: first + Number(length) - 1 };
    this.value = value;
    this.previous = previous;
  }

  /** Rewrites the numbers that differ. An omitted offset is added only if the range stops following the one before. */
  write(text: EditableText, spans: ReadonlyMap<object, Span>): void {
    const [, quote, length, separator, offset] = RANGE.exec(this.value.text) ?? [];
    if (length === undefined) return;
    const { range, previous } = this;
    const span = spans.get(this) ?? range;
    const lengthAt = this.value.at + quote.length;
    const lengthEnd = lengthAt + length.length;
    if (span !== range && lengthOf(span) !== lengthOf(range)) text.replace(lengthAt, lengthEnd, `${lengthOf(span)}`);
    if (offset !== undefined) {
      const offsetAt = lengthEnd + separator.length;
      if (span.first !== range.first) text.replace(offsetAt, offsetAt + offset.length, `${span.first}`);
    } else if (span.first !== endOf(previous && (spans.get(previous) ?? previous.range))) {
      text.replace(lengthEnd, lengthEnd, `@${span.first}`);
    }
  }
}

function endOf(span: Span | undefined): number {
  return (span?.last ?? -1) + 1;
}

function lengthOf(span: Span): number {
  return endOf(span) - span.first;
}
