/** `check` and `inspect` for a transport stream. */

import type { Consumer } from '../../../bits/bytes.ts';
import type { AnalysisContext } from '../../../pass/pass.ts';
import { Demuxer, type DemuxListener } from '../demux/demuxer.ts';
import { HoldLimit } from '../demux/hold-limit.ts';
import { UnreadableStreamWarner } from '../demux/unreadable-stream-warner.ts';
import type { VideoStream } from '../demux/video-stream.ts';
import type { ReassemblyListener } from '../layers/reassembly.ts';
import { reassemble } from '../layers/reassembly.ts';
import type { Framing } from '../packet/framing.ts';
import { STREAM_TYPE } from '../psi/pmt.ts';
import { PmtLookahead } from '../signalling/pmt-lookahead.ts';
import { AccessUnitChecker } from './access-units.ts';
import { BitstreamChecker, checksBitstream } from './bitstream.ts';
import { checkBuffers } from './buffers.ts';
import { GreenChecker } from './green.ts';
import { AccessPointChecker, PriorityChecker } from './indicators.ts';
import { PesChecker } from './pes-packets.ts';
import { PtsGapChecker } from './pts-gaps.ts';
import { SignallingChecker } from './signalling.ts';
import { SubsetChecker } from './subsets.ts';
import { TimingChecker } from './timing.ts';
import { TransportChecker } from './transport.ts';
import { VideoPids } from './video.ts';

/** `more` gives a further listener. */
export function analyseTs(
  framing: Framing,
  context: AnalysisContext,
  more?: (demuxer: Demuxer) => DemuxListener,
): Consumer {
  const { limits, tstd } = context.settings;
  const demuxer = new Demuxer(framing, { limits, video: { reads: () => true, depth: 'references' } });
  const holdLimit = new HoldLimit(demuxer.clocks, limits);
  demuxer.listen(
    holdLimit,
    new TransportChecker(demuxer, context.findings),
    new PmtLookahead(demuxer, holdLimit, new SignallingChecker(context, demuxer.clocks)),
    checkCarriage(demuxer, context),
    new SubsetChecker(context.findings),
    reassemble(demuxer.programs, (base) => checkersOf(base, context)),
    new GreenChecker(demuxer, context),
    new VideoPids(demuxer, context),
    new UnreadableStreamWarner(context.notifier, 'it is not checked', checksBitstream(context)),
    ...(tstd ? checkBuffers(demuxer, context) : []),
    ...(more ? [more(demuxer)] : []),
  );
  const { input } = demuxer;
  return {
    push: (bytes) => input.push(bytes),
    end: () => input.end(),
    get hasEnough() {
      return demuxer.stopped;
    },
  };
}

function checkersOf(base: VideoStream, context: AnalysisContext): ReassemblyListener[] {
  const { findings } = context;
  const unordered = (): void =>
    context.note(
      `the layers on PID ${base.pid} lack timestamps, so they cannot be put in order; only the base is checked, and not its frame rate`,
    );
  return [
    ...(base.codec === 'hevc' ? [new TimingChecker(findings), new PtsGapChecker(findings), { unordered }] : []),
    ...(checksBitstream(context) && base.type !== STREAM_TYPE.hevcSubset ? [new BitstreamChecker(base, context)] : []),
  ];
}

function checkCarriage(demuxer: Demuxer, { findings }: AnalysisContext): DemuxListener {
  const checkers = new WeakMap<VideoStream, AccessUnitChecker>();
  return {
    video(stream) {
      if (stream.codec !== 'hevc') return undefined;
      const entry = () => demuxer.programs.declarationOf(stream.pid)?.entry;
      const accessUnits = new AccessUnitChecker(stream, findings, entry);
      checkers.set(stream, accessUnits);
      stream.listen(
        new PesChecker(stream.pid, findings, entry),
        new AccessPointChecker(stream, findings),
        new PriorityChecker(stream, findings),
      );
      return accessUnits;
    },
    clock(pcr) {
      for (const stream of demuxer.streams.values()) if (stream.pcrPid === pcr.pid) checkers.get(stream)?.clock(pcr);
    },
  };
}
