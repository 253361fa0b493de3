/** The text of a document, which is edited by splicing, so that its encoding, its BOM and all but the edits stay. */
import { isUtf8 } from 'node:buffer';
import { inOrder } from '../bits/bytes.ts';
import { type Encoding, encodingOf } from '../bits/text.ts';

export class EditableText {
  /** The BOM and white space ahead of `text`, or what is to be written in their place. */
  lead: string;
  /** The original text. Edits do not change it, and their positions are offsets into it. */
  readonly text: string;
  /** The encoding that was read. `toBytes` writes in it, so setting it converts the document. */
  encoding: Encoding;
  /** Whether it has bytes that are not UTF-8. They are read as Latin-1, which at least gives them back unchanged. */
  readonly isLatin1: boolean;
  private readonly edits: { from: number; to: number; text: string }[] = [];

  constructor(bytes: Buffer) {
    this.encoding = encodingOf(bytes);
    this.isLatin1 = this.encoding === 'utf-8' && !isUtf8(bytes);
    const whole = this.swapped(bytes).toString(this.charset);
    this.lead = /^\uFEFF*\s*/.exec(whole)?.[0] ?? '';
    this.text = whole.slice(this.lead.length);
  }

  /** Decodes a piece of Latin-1 text as UTF-8 if it is valid, so that one stray byte does not garble every URI. */
  decode(piece: string): string {
    const bytes = this.isLatin1 ? Buffer.from(piece, 'latin1') : undefined;
    return bytes && isUtf8(bytes) ? bytes.toString() : piece;
  }

  /** Edits must not overlap. */
  replace(from: number, to: number, text: string): void {
    this.edits.push({ from, to, text });
  }

  toBytes(): Buffer {
    const pieces = [this.lead];
    let at = 0;
    for (const { from, to, text } of inOrder(this.edits)) {
      pieces.push(this.text.slice(at, from), text);
      at = to;
    }
    return this.swapped(Buffer.from(pieces.join('') + this.text.slice(at), this.charset));
  }

  private get charset(): BufferEncoding {
    return this.encoding !== 'utf-8' ? 'utf16le' : this.isLatin1 ? 'latin1' : 'utf8';
  }

  /** Node has only little-endian UTF-16. */
  private swapped(bytes: Buffer): Buffer {
    return this.encoding === 'utf-16be' ? Buffer.from(bytes.subarray(0, bytes.length & ~1)).swap16() : bytes;
  }
}
