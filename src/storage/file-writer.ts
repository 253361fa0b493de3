/** Writes a new file and flushes it, on other threads wherever that saves time. */

import { close, fsync, open, openSync, writeFile } from 'node:fs';
import { promisify } from 'node:util';
import { ioError, withIo } from '../system-errors.ts';
import { writeAll } from './descriptors.ts';
import { EarlyFlush } from './early-flush.ts';
import { GatheringSink } from './gathering-sink.ts';

const later = { open: promisify(open), write: promisify(writeFile), fsync: promisify(fsync), close: promisify(close) };

export interface NewFile {
  /** The name of the file in messages. */
  name: string;
  path: string;
  mode: number;
  /** Called once the file exists, before its first byte is written. */
  onCreated(): void;
  onFlushed(size: number): void;
}

/** Takes the new content of a file. Either `finish` or `abandon` ends it. */
export type ContentWriter = Pick<FileWriter, 'write' | 'reserve' | 'patch' | 'finish' | 'abandon'>;

export class FileWriter extends GatheringSink {
  private readonly file: NewFile;
  private readonly doing: string;
  private fd: number | undefined;
  private earlyFlush: EarlyFlush | undefined;

  /** `buffer` is in use until `finish` or `abandon` has settled. */
  constructor(file: NewFile, buffer: Buffer) {
    super(buffer);
    this.file = file;
    this.doing = `write ${file.name}`;
  }

  /** A small file is still in the buffer. It is created here, off the main thread, as that costs as much as the fix. */
  async finish(): Promise<void> {
    try {
      if (this.fd === undefined) {
        this.fd = await later.open(this.file.path, 'wx', this.file.mode);
        this.file.onCreated();
        await later.write(this.fd, this.gathered);
      } else this.flush();
      await later.fsync(this.fd);
      await this.earlyFlush?.running;
      if (this.earlyFlush?.failure) throw this.earlyFlush.failure;
      await this.close();
      this.file.onFlushed(this.sent + this.gathered.length);
    } catch (error) {
      await this.abandon();
      throw ioError(error, this.doing);
    }
  }

  async abandon(): Promise<void> {
    await this.earlyFlush?.running;
    await this.close().catch(() => {});
  }

  protected override send(bytes: Buffer, position?: number): void {
    withIo(this.doing, () => {
      if (this.fd === undefined) {
        this.fd = openSync(this.file.path, 'wx', this.file.mode);
        this.file.onCreated();
      }
      writeAll(this.fd, bytes, position);
      this.earlyFlush ??= new EarlyFlush(this.fd);
      this.earlyFlush.wrote(bytes.length);
    });
  }

  private async close(): Promise<void> {
    const { fd } = this;
    this.fd = undefined;
    if (fd !== undefined) await later.close(fd);
  }
}
