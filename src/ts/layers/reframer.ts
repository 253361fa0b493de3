/** What splitting and merging share: each access unit is given a PES packet of its own, which can go to any PID. */
import { NO_BYTES } from '../../bits/bytes.ts';
import { HevcSignalError } from '../../errors.ts';
import { PES_LENGTH_AT } from '../pes.ts';
import type { Carrier } from '../rewrite/carrier.ts';
import type { Lane } from '../rewrite/lane.ts';
import type { Rewriter } from '../rewrite/rewriter.ts';
import type { TimedPicture, VideoListener, VideoStream } from '../video-stream.ts';

/**
 * Takes the PES headers out of a stream, and puts each back right ahead of its access unit. `route` is called as
 * each picture begins, and returns what gives its lane when the writer gets there. With `keepsOrder`, the
 * access units go out in the order in which they came, whatever their lanes.
 */
export function reframe(
  rewriter: Rewriter,
  stream: VideoStream,
  route: (picture: TimedPicture) => (carrier: Carrier) => Lane,
  keepsOrder: boolean,
): VideoListener {
  const { multiplexer, horizon } = rewriter;
  const { pid } = stream;
  const refuse = (problem: string): never => {
    throw new HevcSignalError('REFUSED', `PID ${pid}: ${problem}`);
  };
  let started = false;
  return {
    pes({ start, end }) {
      if (!started) {
        multiplexer.at(start, () => {
          multiplexer.carrier(pid).reframes = true;
        });
      }
      started = true;
      multiplexer.cut(pid, { from: start, to: end, insert: NO_BYTES });
    },
    begin(picture) {
      const { pes, first } = picture;
      if (!pes && (picture.afterLoss || !started)) return;
      if (!pes)
        return refuse(
          `the access unit at byte ${first.start} has no PTS, so its layers could not be put back in order`,
        );
      if (first.start < horizon.offset)
        refuse(`the access unit at byte ${first.start} is spread wider than the hold limit`);
      const laneOf = route(picture);
      multiplexer.cut(pid, {
        from: first.start,
        to: first.start,
        insert: Buffer.from(pes.header).fill(0, PES_LENGTH_AT, PES_LENGTH_AT + 2),
        reached() {
          const carrier = multiplexer.carrier(pid);
          const previous = carrier.lane;
          previous.closed = true;
          carrier.lane = laneOf(carrier);
          carrier.lane.startAfter(keepsOrder ? previous : carrier.lane);
        },
      });
    },
    scrambled: () => refuse('it is scrambled, so its access units cannot be told apart'),
  };
}

/** The offset from which the writer must wait, since a picture may begin there. */
export function pendingPicture(streams: Iterable<VideoStream>): number {
  let from = Number.POSITIVE_INFINITY;
  for (const stream of streams) from = Math.min(from, stream.pendingFrom);
  return from;
}
