/**
 * Joins the MPEG-TS segments of a rendition into one stream, with continuous continuity counters, and feeds that to a
 * consumer (`Core`). A new consumer is opened at each discontinuity.
 */

import type { Consumer } from '../../bits/bytes.ts';
import { CounterJoiner } from '../../containers/ts/packet/counter-joiner.ts';
import { PACKET_BYTES } from '../../containers/ts/packet/packet.ts';
import type { SegmentFile } from '../model.ts';

export interface ChainListener<Core extends Consumer> {
  open(): Core;
  /** Called where a file or a byte range begins or ends, with the offset in the file and the position in the stream. */
  boundary(core: Core, offset: number, position: number): void;
  /** Called at the start of a segment that follows the previous one without a discontinuity. */
  join?(): void;
  /** Called when a continuity counter jumps at the start of a segment. Returns whether to renumber it. */
  jump(pid: number): boolean;
}

export class SegmentChain<Core extends Consumer> {
  private readonly listener: ChainListener<Core>;
  private stream: { core: Core; joiner: CounterJoiner; position: number } | undefined;
  /** In the current file: the offset of the next byte, the boundaries still to come, last first, and its segments. */
  private offset = 0;
  private boundaries: number[] = [];
  private starts = new Map<number, boolean>();

  constructor(listener: ChainListener<Core>) {
    this.listener = listener;
  }

  beginFile({ starts = [], ranges }: SegmentFile): void {
    const ends = ranges.flatMap(({ first, last = -1 }) => [first, last + 1]);
    this.offset = 0;
    this.boundaries = [...new Set([0, ...ends])].filter((at) => at % PACKET_BYTES === 0).sort((a, b) => b - a);
    this.starts = new Map(starts.map(({ offset, followsOn }) => [offset, followsOn]));
    if (!this.starts.has(0)) this.end();
  }

  /** Continuity counters may be rewritten in `chunk` itself. */
  push(chunk: Buffer): void {
    for (let at = 0; at < chunk.length; ) {
      if (this.boundaries.at(-1) === this.offset) this.crossBoundary();
      const count = Math.min(chunk.length - at, (this.boundaries.at(-1) ?? Infinity) - this.offset);
      this.stream?.joiner.push(chunk.subarray(at, at + count));
      this.offset += count;
      at += count;
    }
  }

  endFile(): void {
    const { stream } = this;
    stream?.joiner.flush();
    if (stream) this.listener.boundary(stream.core, this.offset, stream.position);
  }

  /** Ends the stream. A file that follows begins another. */
  end(): void {
    this.stream?.joiner.flush();
    this.stream?.core.end();
    this.stream = undefined;
  }

  private crossBoundary(): void {
    const followsOn = this.starts.get(this.boundaries.pop() as number);
    const before = this.stream?.joiner;
    // The first segment stays with the tables of an EXT-X-MAP ahead of it.
    if (followsOn !== undefined && before?.hasBegun && (!followsOn || before.lostSync)) this.end();
    this.stream ??= this.openStream();
    const { core, joiner, position } = this.stream;
    if (followsOn && joiner.hasBegun) this.listener.join?.();
    if (followsOn !== undefined) joiner.beginSegment();
    this.listener.boundary(core, this.offset, position);
  }

  private openStream(): NonNullable<typeof this.stream> {
    const core = this.listener.open();
    const write = (bytes: Buffer): void => {
      stream.position += bytes.length;
      core.push(bytes);
    };
    const stream = { core, position: 0, joiner: new CounterJoiner(write, (pid) => this.listener.jump(pid)) };
    return stream;
  }
}
