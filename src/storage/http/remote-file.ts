/** A file on a server, read in blocks by Range, or else from start to end. */

import { storeOf, type WholeStore } from '../../bits/byte-store.ts';
import { enforce } from '../../limits.ts';
import type { Need } from '../../manifests/media-source.ts';
import type { Settings } from '../../pass/settings.ts';
import { shownUrl } from '../address.ts';
import { SpooledInput } from '../spool.ts';
import type { Delivery, Fetcher } from './channel.ts';
import { fetchError } from './request.ts';
import type { Order, Piece } from './transfer.ts';

export interface Remote extends Pick<Settings, 'limits' | 'duration'> {
  fetch: Fetcher;
}

/** Under --duration the blocks are small, since the reader may stop anywhere. */
const BLOCK_BYTES = { whole: 2 << 20, partial: 1 << 18 };
/** How many blocks are fetched ahead of a reader, and how many bytes are kept for one that steps back. */
const BLOCKS_AHEAD = 4;
const KEPT_BYTES = 32 << 20;

const bufferOf = ({ bytes }: Piece): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export class RemoteFile {
  readonly url: URL;
  readonly need: Need;
  private readonly remote: Remote;
  private readonly order: Order;
  private readonly delivery: Delivery;
  private first: Piece | undefined;
  private spool: SpooledInput | undefined;
  /** By their index: the blocks that are on their way, and those that have come, the latest used last. */
  private readonly ordered = new Map<number, Delivery>();
  private readonly blocks = new Map<number, Buffer>();

  /** It asks for the start of the file, and does not wait for it. */
  constructor(url: URL, need: Need, remote: Remote) {
    const media = BLOCK_BYTES[remote.duration === undefined ? 'whole' : 'partial'];
    // A document comes in one piece, so that a live one is seen at one moment.
    // A size is asked for with GET, because a signed URL is often valid for no other method.
    const size = { document: remote.limits.maxManifestBytes + 1, media, size: 1 }[need];
    this.url = url;
    this.need = need;
    this.remote = remote;
    this.order = { url: url.href, offset: need === 'document' ? undefined : 0, size };
    this.delivery = remote.fetch(this.order);
  }

  /** The first piece, which is waited for. */
  get head(): Piece {
    this.first ??= this.delivery.take();
    return this.first;
  }

  get bytes(): Buffer {
    return bufferOf(this.head);
  }

  /** Whether any byte can be had without those before it. */
  get isSeekable(): boolean {
    const { isRange, bytes, length } = this.head;
    return isRange || bytes.length === length;
  }

  /** The file as the server sends it, for one that is not seekable. It can be read once. */
  *pieces(): Generator<Buffer> {
    let { head: piece } = this;
    let read = 0;
    for (; piece.bytes.length > 0; piece = this.delivery.take()) {
      read += piece.bytes.length;
      yield bufferOf(piece);
    }
    if (read < (this.head.length ?? 0)) throw this.cutShort(piece);
  }

  /** The file is taken to end at `upTo`, if it is longer. */
  open(upTo = Number.POSITIVE_INFINITY): WholeStore {
    const { head } = this;
    if (head.bytes.length >= Math.min(head.length ?? upTo, upTo)) return storeOf(this.bytes.subarray(0, upTo));
    if (!head.isRange) return this.spooled(upTo);
    const { size } = this.order;
    const length = Math.min(head.length as number, upTo);
    this.blocks.set(0, this.bytes);
    return {
      length,
      keep() {},
      readInto: (target, offset, from = 0, to = target.length) => {
        const end = Math.min(offset + to - from, length);
        for (let at = offset; at < end; ) {
          const block = this.block(Math.floor(at / size), length);
          at += block.copy(target, from + at - offset, at % size, Math.min(size, (at % size) + end - at));
        }
        return Math.max(0, end - offset);
      },
    };
  }

  close(): void {
    for (const delivery of [this.delivery, ...this.ordered.values()]) delivery.cancel();
    this.spool?.close();
  }

  private block(index: number, length: number): Buffer {
    const { blocks } = this;
    const block = blocks.get(index) ?? this.fetchBlock(index, length);
    blocks.delete(index);
    blocks.set(index, block);
    if (blocks.size * this.order.size > KEPT_BYTES) blocks.delete(blocks.keys().next().value as number);
    return block;
  }

  private fetchBlock(index: number, length: number): Buffer {
    const { blocks, ordered, order, remote } = this;
    const { size } = order;
    // Under --duration, what is fetched ahead is at most a quarter of what has been read.
    const last = index + (remote.duration === undefined ? BLOCKS_AHEAD : Math.min(BLOCKS_AHEAD, blocks.size >> 2));
    for (const [other, delivery] of ordered) {
      if (other >= index && other <= last) continue;
      delivery.cancel();
      ordered.delete(other);
    }
    for (let next = index; next <= last && next * size < length; next++)
      if (!blocks.has(next) && !ordered.has(next)) ordered.set(next, remote.fetch({ ...order, offset: next * size }));
    const delivery = ordered.get(index) as Delivery;
    const piece = delivery.take();
    delivery.cancel();
    ordered.delete(index);
    if (piece.bytes.length < Math.min(size, length - index * size)) throw this.cutShort(piece);
    return bufferOf(piece);
  }

  /** From a server that ignores Range, the bytes go into a spool as far as they are asked for. */
  private spooled(upTo: number): WholeStore {
    const { head, remote } = this;
    const spool = new SpooledInput();
    const pieces = this.pieces();
    const fill = (end: number): void => {
      while (spool.length < end) {
        const { value: piece } = pieces.next();
        if (!piece) return;
        spool.keep(piece);
        // A body of unknown length may never end.
        if (head.length === undefined)
          enforce(remote.limits, 'maxFragmentBytes', spool.length, `the size of ${shownUrl(this.url)}`);
      }
    };
    this.spool = spool;
    if (head.length === undefined) fill(upTo);
    const length = Math.min(head.length ?? spool.length, upTo);
    return {
      length,
      keep() {},
      readInto: (target, offset, from = 0, to = target.length) => {
        const end = Math.min(offset + to - from, length);
        fill(end);
        return spool.readInto(target, offset, from, from + Math.max(0, end - offset));
      },
    };
  }

  private cutShort({ status }: Piece): Error {
    return fetchError(this.url, status ? `the server answers ${status}` : 'it became shorter while it was read');
  }
}
