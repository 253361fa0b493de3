/**
 * Writes the new content of a file only once that differs from the old. Until then it compares, so a file that needs
 * nothing is not copied. At the first difference, what was the same is copied from the old file.
 */

import { closeSync, openSync } from 'node:fs';
import { copyOf, NO_BYTES, type Sink, type Write } from '../bits/bytes.ts';
import { runToEnd } from '../steps.ts';
import { withIo } from '../system-errors.ts';
import { readAt } from './descriptors.ts';
import type { ContentWriter } from './file-writer.ts';
import { runPaced } from './pacing.ts';
import { changedWhileRead } from './version.ts';

export interface OldFile {
  /** What a message calls it. */
  name: string;
  path: string;
  size: number;
}

export class ChangeWriter implements Sink {
  private readonly old: OldFile;
  private readonly openWriter: () => ContentWriter;
  private readonly signal: AbortSignal | undefined;
  private readonly buffer: Buffer;
  private fd: number | undefined;
  /** The part of the old file that `buffer` holds. */
  private window = { start: 0, bytes: NO_BYTES };
  private position = 0;
  private writer: ContentWriter | undefined;
  /** The writes that wait while the unchanged start of the old file is being copied. */
  private waiting: (() => void)[] | undefined;
  private copying: Promise<void> | undefined;
  private isAbandoned = false;

  /** `openWriter` is called at the first difference. `buffer` is in use until `finish` or `abandon` has settled. */
  constructor(old: OldFile, openWriter: () => ContentWriter, buffer: Buffer, signal: AbortSignal | undefined) {
    this.old = old;
    this.openWriter = openWriter;
    this.buffer = buffer;
    this.signal = signal;
  }

  write(bytes: Buffer): void {
    if (this.writer || !this.holds(bytes, this.position)) this.change(bytes, (writer, data) => writer.write(data));
    this.position += bytes.length;
  }

  reserve(length: number): Write {
    const { position } = this;
    if (this.writer || position + length > this.old.size) this.write(Buffer.alloc(length));
    else this.position += length;
    return (bytes) => {
      if (this.writer || !this.holds(bytes, position))
        this.change(bytes, (writer, data) => writer.patch(data, position));
    };
  }

  keep(from: number, to: number): boolean {
    if (this.writer || from !== this.position) return false;
    this.position = to;
    return true;
  }

  whenFull(): Promise<void> | undefined {
    return this.copying;
  }

  async finish(): Promise<void> {
    try {
      if (!this.writer && this.position !== this.old.size) this.change(NO_BYTES, () => {});
      if (this.copying) await this.copying;
    } catch (error) {
      await this.abandon();
      throw error;
    }
    this.closeOld();
    await this.writer?.finish();
  }

  async abandon(): Promise<void> {
    this.isAbandoned = true;
    await this.copying?.catch(() => {});
    this.closeOld();
    await this.writer?.abandon();
  }

  private holds(bytes: Buffer, position: number): boolean {
    for (let at = 0; at < bytes.length; ) {
      const old = this.read(position + at);
      const count = Math.min(old.length, bytes.length - at);
      if (count === 0 || old.compare(bytes, at, at + count, 0, count) !== 0) return false;
      at += count;
    }
    return true;
  }

  /** Reads some of the old file from `position` on. The result is empty at the end, and valid until the next call. */
  private read(position: number): Buffer {
    const { old, buffer, window } = this;
    if (position < window.start || position >= window.start + window.bytes.length)
      withIo(`read ${old.name}`, () => {
        this.fd ??= openSync(old.path, 'r');
        const length = Math.max(0, Math.min(buffer.length, old.size - position));
        this.window = { start: position, bytes: buffer.subarray(0, readAt(this.fd, buffer, position, 0, length)) };
      });
    return this.window.bytes.subarray(position - this.window.start);
  }

  private change(bytes: Buffer, apply: (writer: ContentWriter, bytes: Buffer) => void): void {
    const writer = this.writer ?? this.begin();
    const kept = this.waiting && copyOf(bytes);
    if (kept) this.waiting?.push(() => apply(writer, kept));
    else apply(writer, bytes);
  }

  /** Copies the unchanged start. It may be gigabytes, as when only a final `moov` changes; then it is copied in steps. */
  private begin(): ContentWriter {
    const writer = this.openWriter();
    this.writer = writer;
    this.waiting = [];
    const copy = this.copyStart(writer, this.position);
    if (this.position <= this.buffer.length) runToEnd(copy);
    else {
      this.copying = Promise.resolve().then(() => runPaced(copy, this.signal));
      // `whenFull` and `finish` report a failure.
      this.copying.then(() => (this.copying = undefined)).catch(() => {});
    }
    return writer;
  }

  private *copyStart(writer: ContentWriter, length: number): Generator<unknown, void> {
    for (let at = 0; at < length && !this.isAbandoned; yield) {
      const bytes = this.read(at).subarray(0, length - at);
      if (bytes.length === 0) throw changedWhileRead(this.old.name);
      writer.write(bytes);
      at += bytes.length;
    }
    for (const write of this.waiting ?? []) write();
    this.waiting = undefined;
  }

  private closeOld(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }
}
