/**
 * The pass over a transport stream. For `check` the multiplexer writes nothing, and the checkers listen to its demux.
 *
 *     Framer ─ Demuxer ─ VideoStream ─ AccessUnitReader ─ PmtLookahead ─ rules ─┬─ report
 *        │                                                                      └─ planners
 *        │                                                                            │ edits, at offsets in the input
 *        └──── DelayBuffer ─────────────────────────────────────────────────── Multiplexer ─ output
 *
 * The demux runs ahead, and the multiplexer writes the input out behind it. A planner is a listener of the demux that
 * schedules edits. It says from which offset it is still undecided, and the `HoldLimit` overrules it at the hold limits.
 */

import type { Write } from '../../bits/bytes.ts';
import type { Notifier } from '../../events.ts';
import type { Pass } from '../../pass/pass.ts';
import { checksBitstream } from './check/bitstream.ts';
import { checkersOf } from './check/checkers.ts';
import { SignallingChecker } from './check/signalling.ts';
import { TransportChecker } from './check/transport.ts';
import { UnreadableStreamWarner } from './demux/unreadable-stream-warner.ts';
import type { Framing } from './packet/framing.ts';
import { describeStreams } from './pmt-pass.ts';
import type { PmtStream } from './psi/pmt.ts';
import { isHevc } from './psi/pmt.ts';
import { Rewriter } from './rewrite/rewriter.ts';
import { VideoEditor } from './rewrite/video-editor.ts';
import { DescriptorWriter } from './signalling/descriptor-writer.ts';
import type { PmtLookaheadListener } from './signalling/pmt-lookahead.ts';
import { PmtLookahead } from './signalling/pmt-lookahead.ts';
import type { StreamEvidence } from './stream-evidence.ts';
import { editsBitstream, videoEdits } from './video-pass.ts';

export function openTsPass(framing: Framing, pass: Pass, write?: Write): Rewriter {
  const { target, notifier, writes } = pass;
  const rules = target.rulesToFix('hevc');
  const readsAvc = writes ? editsBitstream(target, 'avc') : checksBitstream(pass);
  // An edit to the SPS may rest on the spacing of all pictures, and the skipper does not read an AUD's TemporalId.
  const skipsNone =
    rules.edits('format', 'accessUnit') || [rules, target.requests].some((set) => set.needsEveryAccessUnit('fixable'));
  const depth = writes ? (skipsNone ? 'accessUnits' : 'changes') : 'references';
  const reads = (entry: PmtStream): boolean => !writes || readsAvc || isHevc(entry);
  const rewriter = new Rewriter(framing, { limits: pass.settings.limits, video: { reads, depth } }, write, notifier);
  const { demuxer, holdLimit, pmtEditor, multiplexer, cbr } = rewriter;
  const evidence = new Map<number, StreamEvidence>();
  const describe = describeStreams(pass, (pid) => evidence.get(pid)?.parameterSets);
  const ofPmts: PmtLookaheadListener[] = [new DescriptorWriter(pmtEditor, { describe }, notifier)];
  if (!writes) {
    ofPmts.push(new SignallingChecker(pass, demuxer.clocks));
    demuxer.listen(new TransportChecker(demuxer, pass.findings));
  }
  rewriter.addPlanners(
    pmtEditor,
    new PmtLookahead(demuxer, holdLimit, ...ofPmts),
    new VideoEditor(rewriter, videoEdits(pass, evidence), notifier),
  );
  if (!writes) demuxer.listen(...checkersOf(demuxer, pass, evidence));
  demuxer.listen(
    new UnreadableStreamWarner(pass.unread, writes ? 'it passes through unchanged' : 'it is not checked', readsAvc),
  );

  // A multiplex that keeps to a constant rate, or to the transport buffer, has to do so afterwards too.
  const remedy = 'multiplex it with more room, such as a higher -muxrate';
  multiplexer.onGrowth = (offset) =>
    pass.refuse(
      cbr.isSteady && `at byte ${offset} the constant rate leaves no null packet for what is added; ${remedy}`,
    );
  multiplexer.onOverflow = (offset) =>
    pass.refuse(`at byte ${offset} what is added would overflow the transport buffer of the video; ${remedy}`);
  rewriter.onEnd = () => warnOfShiftedCounters(multiplexer.renumberedPids, notifier);
  return rewriter;
}

/** H.222.0 2.4.3.3: a PID that has gained packets ends on another count, and the next segment does not know. */
function warnOfShiftedCounters(pids: readonly number[], notifier: Notifier): void {
  if (pids.length === 0) return;
  const cause = `packets were added on PID ${pids.join(', ')}, so the last continuity counter has changed`;
  const effect = 'if this is one segment of several, the counter now jumps where the next begins';
  notifier.warning('counters-shifted', `${cause}; ${effect}`, { pid: pids[0] });
}
