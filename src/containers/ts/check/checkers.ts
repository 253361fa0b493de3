/** The listeners that gather the facts of a transport stream for the rules that have no edit. */

import type { Pass } from '../../../pass/pass.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { VideoStream } from '../demux/video-stream.ts';
import type { ReassemblyListener } from '../layers/reassembly.ts';
import { reassemble } from '../layers/reassembly.ts';
import { STREAM_TYPE } from '../psi/pmt.ts';
import type { StreamEvidence } from '../stream-evidence.ts';
import { AccessUnitChecker } from './access-units.ts';
import { BitstreamChecker, checksBitstream } from './bitstream.ts';
import { checkBuffers } from './buffers.ts';
import { GreenChecker } from './green.ts';
import { AccessPointChecker, PriorityChecker } from './indicators.ts';
import { PesChecker } from './pes-packets.ts';
import { PtsGapChecker } from './pts-gaps.ts';
import { checkSubsets } from './subsets.ts';
import { TimingChecker } from './timing.ts';
import { VideoPids } from './video.ts';

/** Creates the listeners of `check`. `evidence` gives, by PID, the facts on which the edits to the SPS rest. */
export function checkersOf(
  demuxer: Demuxer,
  pass: Pass,
  evidence: ReadonlyMap<number, StreamEvidence>,
): DemuxListener[] {
  return [
    checkCarriage(demuxer, pass),
    checkSubsets(pass.findings),
    reassemble(demuxer.programs, (base) => inDecodeOrder(base, pass, evidence.get(base.pid) as StreamEvidence)),
    new GreenChecker(demuxer, pass),
    new VideoPids(demuxer, pass),
    ...(pass.settings.tstd ? checkBuffers(demuxer, pass) : []),
  ];
}

function inDecodeOrder(base: VideoStream, pass: Pass, evidence: StreamEvidence): ReassemblyListener[] {
  const { findings } = pass;
  const unordered = (): void =>
    pass.note(
      `the layers on PID ${base.pid} lack timestamps, so they cannot be put in order; only the base is checked, and not its frame rate`,
    );
  return [
    ...(base.codec === 'hevc' ? [new TimingChecker(findings), new PtsGapChecker(findings), { unordered }] : []),
    ...(checksBitstream(pass) && base.type !== STREAM_TYPE.hevcSubset
      ? [new BitstreamChecker(base, pass, evidence)]
      : []),
  ];
}

function checkCarriage(demuxer: Demuxer, { findings }: Pass): DemuxListener {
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
