/** Text files as people save them: UTF-8 or UTF-16, with or without a byte-order mark. */

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Goes by the byte-order mark. Without one, a first character in ASCII gives UTF-16 away by its zero byte. */
export function encodingOf(head: Uint8Array): Encoding {
  const [first, second] = head;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? 'utf-16be' : 'utf-8';
}

/** Without its byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** The lines of a text that comes in chunks. Of a line that has not ended yet, only `maxLength` characters are kept. */
export function* linesOf(chunks: Iterable<Uint8Array>, maxLength: number): Generator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let head: Uint8Array = Buffer.alloc(0);
  let rest = '';
  for (const chunk of chunks) {
    if (!decoder) head = Buffer.concat([head, chunk]);
    if (!decoder && head.length < 2) continue;
    const bytes = decoder ? chunk : head;
    decoder ??= new TextDecoder(encodingOf(head));
    // A carriage return at the end waits to see whether a line feed follows it.
    const lines = (rest + decoder.decode(bytes, { stream: true })).split(/\r\n|\n|\r(?!$)/);
    rest = (lines.pop() as string).slice(0, maxLength);
    yield* lines;
  }
  yield rest + (decoder?.decode() ?? decodeText(head));
}
