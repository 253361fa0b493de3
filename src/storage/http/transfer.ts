/** Fetches a file piece by piece, and asks again for a piece that a network error, a stall or a busy server has spoilt. */

import { setTimeout as sleep } from 'node:timers/promises';
import { HevcSignalError } from '../../errors.ts';
import { STALL_SECONDS } from '../../limits.ts';
import type { Credentials } from './credentials.ts';
import { fetchError, get, secondsToRetry } from './request.ts';

export interface Order {
  url: string;
  /** The first byte to ask for with Range. Without it the file is asked for whole, and may come compressed. */
  offset?: number;
  /** The size of a piece. Only the last is shorter, and one from a server that ignores Range may be longer. */
  size: number;
}

export interface Piece {
  bytes: Uint8Array;
  /** The address that answered, after any redirects, and the time of its clock in milliseconds. */
  url: string;
  date: number;
  /** The length of the whole file, as soon as it is known. */
  length?: number;
  /** Whether the server answered with a byte range. */
  isRange: boolean;
  /** Set if the server does not give out the file, such as 404. */
  status?: number;
}

export interface TransferSetting extends Credentials {
  maxStallSeconds?: number;
}

/** The seconds to wait ahead of each further attempt, unless the server asks for longer. */
const PAUSES = [0.25, 0.5, 1];
const LONGEST_PAUSE = 60;
/** A body that does not bring this many bytes within the time limit has stalled. */
const PROGRESS_BYTES = 1 << 16;

/** A failure that another attempt may not meet. */
class Setback extends Error {
  seconds = 0;
}

/** The body of an answer, with the offsets in the file of its next byte and, if that is known, of its end. */
interface Body {
  chunks: AsyncIterator<Uint8Array>;
  at: number;
  end?: number;
}

export class Transfer {
  private readonly url: URL;
  private readonly size: number;
  private readonly setting: TransferSetting;
  private readonly cancelled = new AbortController();
  /** Ends the request that is under way. */
  private connection = new AbortController();
  private usesRange: boolean;
  /** The offset of the next piece, and whether one has been given before. */
  private offset: number;
  private isUnderWay = false;
  private head: Omit<Piece, 'bytes'> | undefined;
  private body: Body | undefined;

  constructor({ url, offset, size }: Order, setting: TransferSetting) {
    this.url = new URL(url);
    this.usesRange = offset !== undefined;
    this.offset = offset ?? 0;
    this.size = size;
    this.setting = setting;
  }

  async next(): Promise<Piece> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.gather();
      } catch (error) {
        this.hangUp();
        if (error instanceof HevcSignalError) throw error;
        // `fetch` says only "fetch failed" or "terminated", and has the reason as the cause.
        const { message, code } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
        const why = (message || `${code}`).trim();
        const asked = error instanceof Setback ? error.seconds : 0;
        if (asked > LONGEST_PAUSE) throw fetchError(this.url, `${why}, and asks to wait ${Math.round(asked)} s`);
        // A body of unknown length may be a live stream, which the next answer would not continue.
        const canResume = !this.isUnderWay || this.head?.length !== undefined;
        if (!canResume) throw fetchError(this.url, why);
        if (attempt === PAUSES.length) throw fetchError(this.url, `${why}, in ${attempt + 1} attempts`);
        await sleep(1000 * Math.max(PAUSES[attempt], asked), undefined, { signal: this.cancelled.signal });
      }
    }
  }

  cancel(): void {
    this.cancelled.abort();
    this.hangUp();
  }

  private hangUp(reason?: Error): void {
    this.connection.abort(reason);
    this.body = undefined;
  }

  private async gather(): Promise<Piece> {
    const { offset, size } = this;
    const { maxStallSeconds = STALL_SECONDS } = this.setting;
    const stalled = `the server has stalled for ${maxStallSeconds} s (see --max-stall-seconds)`;
    const timer = setTimeout(() => this.hangUp(new Setback(stalled)), Math.min(1000 * maxStallSeconds, 2 ** 31 - 1));
    const chunks: Uint8Array[] = [];
    let at = offset;
    // A body is read until it says that it has ended, so that its connection can serve the next request.
    const wantsMore = (): boolean =>
      this.body
        ? at < offset + size || at === this.body.end
        : at < Math.min(offset + size, this.head?.length ?? Infinity);
    try {
      for (let due = PROGRESS_BYTES; wantsMore(); ) {
        const body = this.body ?? (await this.ask(at, offset + size));
        if (!body) break;
        const { value: chunk } = await body.chunks.next();
        if (!chunk) {
          this.endBody(body);
          continue;
        }
        // A server that ignores Range begins with bytes that are not wanted.
        chunks.push(chunk.subarray(at - body.at));
        body.at += chunk.length;
        at = Math.max(at, body.at);
        due -= chunk.length;
        if (due > 0) continue;
        due = PROGRESS_BYTES;
        timer.refresh();
      }
    } finally {
      clearTimeout(timer);
    }
    this.offset = at;
    this.isUnderWay = true;
    // It goes to another thread, so it must not lie in Node's shared pool.
    const bytes = Buffer.allocUnsafeSlow(at - offset);
    let filled = 0;
    for (const chunk of chunks) {
      bytes.set(chunk, filled);
      filled += chunk.length;
    }
    return { ...(this.head as Piece), bytes };
  }

  private endBody({ at, end }: Body): void {
    if (at < (end ?? 0)) throw new Setback(`the answer breaks off at byte ${at} of ${end}`);
    this.body = undefined;
    if (this.head && !this.head.isRange) this.head.length = at;
  }

  /** Asks for the bytes from `from` up to `to`. Returns undefined if the file is not there, or ends before them. */
  private async ask(from: number, to: number): Promise<Body | undefined> {
    this.cancelled.signal.throwIfAborted();
    this.connection = new AbortController();
    const range = this.usesRange ? `bytes=${from}-${to - 1}` : undefined;
    const response = await get(this.url, range, this.setting, this.connection.signal);
    const { status, headers, url } = response;
    if (status >= 500 || status === 429 || status === 408)
      throw Object.assign(new Setback(`the server answers ${status}`), { seconds: secondsToRetry(response) || 0 });
    const head = { url, date: Date.parse(headers.get('date') ?? '') || Date.now(), isRange: status === 206 };
    if (!response.ok || !response.body) {
      await response.body?.cancel();
      // 416 says that the range begins beyond the end, as it does in an empty file.
      this.head = { ...head, length: from, status: status === 416 ? undefined : status };
      return undefined;
    }
    // `fetch` decodes a compressed body, while its length and its range count the compressed bytes.
    const isPlain = (headers.get('content-encoding') ?? 'identity') === 'identity';
    const numbers = /^bytes (\d+)-(\d+)\/(\d+)$/i.exec(headers.get('content-range') ?? '')?.map(Number);
    const stated = isPlain && headers.has('content-length') ? Number(headers.get('content-length')) : undefined;
    const [, first = 0, last = Number.NaN, length = stated] = (head.isRange && numbers) || [];
    if (head.isRange && !(isPlain && first <= from && last >= from)) {
      if (!this.usesRange) throw fetchError(this.url, 'the server answers with a byte range that was not asked for');
      await response.body.cancel();
      this.usesRange = false;
      return this.ask(from, to);
    }
    this.head = { ...head, length };
    this.body = { chunks: response.body[Symbol.asyncIterator](), at: first, end: head.isRange ? last + 1 : length };
    return this.body;
  }
}
