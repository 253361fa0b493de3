/** What splitting and merging share: each access unit is given a PES packet of its own, which can go to any PID. */
import { NO_BYTES } from '../../../bits/bytes.ts';
import { HevcSignalError } from '../../../errors.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../demux/video-stream.ts';
import { PES_LENGTH_AT } from '../pes/pes.ts';
import type { PayloadEditor } from '../rewrite/payload-editor.ts';
import type { PidPacketizer } from '../rewrite/pid-packetizer.ts';
import type { Rewriter } from '../rewrite/rewriter.ts';

/**
 * Takes the PES headers out of a stream, and puts each back right ahead of its access unit. `route` is called as each
 * access unit is read. It returns a function that the multiplexer calls on reaching that access unit, to get its
 * packetizer. With `keepsOrder`, access units go out in their input order, whatever their PIDs.
 */
export function rebuildPes(
  rewriter: Rewriter,
  stream: VideoStream,
  route: (accessUnit: TimedAccessUnit) => (editor: PayloadEditor) => PidPacketizer,
  keepsOrder: boolean,
): VideoListener {
  const { multiplexer, holdLimit } = rewriter;
  const { pid } = stream;
  const refuse = (problem: string): never => {
    throw new HevcSignalError('REFUSED', `PID ${pid}: ${problem}`);
  };
  let started = false;
  return {
    pes({ start, end }) {
      if (!started) {
        multiplexer.schedule(start, () => {
          multiplexer.editorFor(pid).rebuildsPes = true;
        });
      }
      started = true;
      multiplexer.cut(pid, { from: start, to: end, insert: NO_BYTES });
    },
    begin(accessUnit) {
      const { pes, first } = accessUnit;
      if (!pes && (accessUnit.afterLoss || !started)) return;
      if (!pes)
        return refuse(
          `the access unit at byte ${first.start} has no PTS, so its layers could not be put back in order`,
        );
      if (first.start < holdLimit.offset)
        refuse(`the access unit at byte ${first.start} is spread wider than the hold limit`);
      const targetOf = route(accessUnit);
      multiplexer.cut(pid, {
        from: first.start,
        to: first.start,
        insert: Buffer.from(pes.header).fill(0, PES_LENGTH_AT, PES_LENGTH_AT + 2),
        reached() {
          const editor = multiplexer.editorFor(pid);
          const previous = editor.target;
          previous.unitEnded = true;
          editor.target = targetOf(editor);
          editor.target.startAfter(keepsOrder ? previous : editor.target);
        },
      });
    },
    scrambled: () => refuse('it is scrambled, so its access units cannot be told apart'),
  };
}
