/** `fix` for a transport stream. */

import type { Write } from '../../bits/bytes.ts';
import { refuseIf } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { Settings } from '../../pass/settings.ts';
import { Target } from '../../targets/target.ts';
import type { StreamEvidence } from './check/stream-evidence.ts';
import { UnreadableStreamWarner } from './demux/unreadable-stream-warner.ts';
import { descriptorFixer } from './descriptors.ts';
import type { Framing } from './packet/framing.ts';
import { isHevc, type PmtStream } from './psi/pmt.ts';
import { Rewriter } from './rewrite/rewriter.ts';
import { VideoEditor } from './rewrite/video-editor.ts';
import { DescriptorWriter } from './signalling/descriptor-writer.ts';
import { PmtLookahead } from './signalling/pmt-lookahead.ts';
import { editsBitstream, videoFixer } from './video.ts';

export function createTsFixer(framing: Framing, settings: Settings, write: Write, notifier: Notifier): Rewriter {
  const { limits } = settings;
  const target = new Target(settings, 'fix');
  const editsAvc = editsBitstream(target, 'avc');
  const reads = (entry: PmtStream): boolean => editsAvc || isHevc(entry);
  // An access unit that says nothing new is skipped, unless a rule could edit it.
  const depth = target.rulesToFix('hevc').edits('accessUnit', 'rap') ? 'accessUnits' : 'changes';
  const rewriter = new Rewriter(framing, { limits, video: { reads, depth } }, write, notifier);
  const evidence = new Map<number, StreamEvidence>();
  const describe = descriptorFixer(notifier, settings, target, (pid) => evidence.get(pid)?.parameterSets);
  rewriter.addPlanners(
    rewriter.pmtEditor,
    new PmtLookahead(
      rewriter.demuxer,
      rewriter.holdLimit,
      new DescriptorWriter(rewriter.pmtEditor, { describe }, notifier),
    ),
    new VideoEditor(rewriter, videoFixer(settings, target, notifier, evidence), notifier),
    new UnreadableStreamWarner(notifier, 'it passes through unchanged', editsAvc),
  );
  refuseToBreakTiming(rewriter);
  rewriter.onEnd = () => warnOfShiftedCounters(rewriter.multiplexer.renumberedPids, notifier);
  return rewriter;
}

/** A multiplex that keeps to a constant rate, or to the transport buffer, has to do so afterwards too. */
function refuseToBreakTiming({ multiplexer, cbr }: Rewriter): void {
  const remedy = 'multiplex it with more room, such as a higher -muxrate';
  multiplexer.onGrowth = (offset) =>
    refuseIf(cbr.isSteady && `at byte ${offset} the constant rate leaves no null packet for what is added; ${remedy}`);
  multiplexer.onOverflow = (offset) =>
    refuseIf(`at byte ${offset} what is added would overflow the transport buffer of the video; ${remedy}`);
}

/** H.222.0 2.4.3.3: a PID that has gained packets ends on another count, and the next segment does not know. */
function warnOfShiftedCounters(pids: readonly number[], notifier: Notifier): void {
  if (pids.length === 0) return;
  const cause = `packets were added on PID ${pids.join(', ')}, so the last continuity counter has changed`;
  const effect = 'if this is one segment of several, the counter now jumps where the next begins';
  notifier.warning('counters-shifted', `${cause}; ${effect}`, { pid: pids[0] });
}
