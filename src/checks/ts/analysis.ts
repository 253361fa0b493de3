/** `check` and `inspect` for a transport stream. */
import type { Consumer } from '../../bits/bytes.ts';
import { Demuxer, type DemuxListener } from '../../ts/demuxer.ts';
import type { Framing } from '../../ts/framing.ts';
import { Horizon } from '../../ts/horizon.ts';
import { Obstacles } from '../../ts/obstacles.ts';
import { Timeline } from '../../ts/signalling/timeline.ts';
import type { VideoStream } from '../../ts/video-stream.ts';
import type { Dossier } from '../dossier.ts';
import { AccessUnitJudge } from './access-units.ts';
import { judgeBuffers } from './buffers.ts';
import { GreenJudge } from './green.ts';
import { AccessPointJudge, PriorityJudge } from './indicators.ts';
import { PesJudge } from './pes-packets.ts';
import { SignallingJudge } from './signalling.ts';
import { SubsetJudge } from './subsets.ts';
import { TransportJudge } from './transport.ts';
import { VideoPids } from './video.ts';

export function analyseTs(framing: Framing, dossier: Dossier): Consumer {
  const { limits, tstd, op } = dossier.options;
  const demuxer = new Demuxer(framing, { limits, video: { reads: () => true, depth: 'references' } });
  const horizon = new Horizon(demuxer.clocks, limits);
  demuxer.listen(
    horizon,
    new TransportJudge(demuxer, dossier.findings),
    new Timeline(demuxer, horizon, new SignallingJudge(dossier, demuxer.clocks)),
    judgeCarriage(demuxer, dossier),
    new SubsetJudge(dossier.findings),
    new GreenJudge(demuxer, dossier),
    new VideoPids(demuxer, dossier),
    new Obstacles(dossier.notifier, 'it is not checked', op !== undefined),
    ...(tstd ? judgeBuffers(demuxer, dossier) : []),
  );
  return demuxer.input;
}

function judgeCarriage(demuxer: Demuxer, { findings }: Dossier): DemuxListener {
  const judges = new WeakMap<VideoStream, AccessUnitJudge>();
  return {
    video(stream) {
      if (stream.codec !== 'hevc') return undefined;
      const entry = () => demuxer.programs.declarationOf(stream.pid)?.entry;
      const accessUnits = new AccessUnitJudge(stream, findings, entry);
      judges.set(stream, accessUnits);
      stream.listen(
        new PesJudge(stream.pid, findings, entry),
        new AccessPointJudge(stream, findings),
        new PriorityJudge(stream, findings),
      );
      return accessUnits;
    },
    clock(pcr) {
      for (const stream of demuxer.streams.values()) if (stream.pcrPid === pcr.pid) judges.get(stream)?.clock(pcr);
    },
  };
}
