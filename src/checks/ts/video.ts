/** Summarises each video PID, and with an operation point, runs clause 4 of TS 26.116 on it. */
import { conformingPolicy } from '../../rules/ts26116/repair-policy.ts';
import type { Pcr } from '../../ts/clock.ts';
import type { Demuxer, DemuxListener } from '../../ts/demuxer.ts';
import { valueIn } from '../../ts/descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../../ts/descriptors/hevc-video.ts';
import { baseOf, isLayered } from '../../ts/layers/hierarchy.ts';
import { TIMESTAMP_HZ, Unwrapper } from '../../ts/timestamps.ts';
import { StreamRepairer } from '../../ts/video-editor.ts';
import type { VideoListener, VideoStream } from '../../ts/video-stream.ts';
import { vuiFrameRate } from '../../video/format.ts';
import type { Dossier } from '../dossier.ts';
import { Verdicts } from '../verdicts.ts';
import { formatInfo } from '../video-info.ts';
import { type Carriage, VideoJudge } from '../video-judge.ts';
import { VideoLog } from '../video-log.ts';

export class VideoPids implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly dossier: Dossier;
  private readonly logs = new Map<number, VideoLog>();
  /** The PIDs whose next picture begins a new time base. */
  private readonly rebased = new Set<number>();

  constructor(demuxer: Demuxer, dossier: Dossier) {
    this.demuxer = demuxer;
    this.dossier = dossier;
  }

  clock({ pid, step }: Pcr): void {
    if (step !== undefined) return;
    for (const stream of this.demuxer.streams.values()) if (stream.pcrPid === pid) this.rebased.add(stream.pid);
  }

  video(stream: VideoStream): VideoListener {
    const { pid, codec } = stream;
    const { dossier } = this;
    const { op } = dossier.options;
    const log = new VideoLog(codec, { pid }, TIMESTAMP_HZ, dossier.plots);
    const declared = this.demuxer.programs.declarationOf(pid);
    const basePid =
      declared && isLayered(declared.pmt, declared.entry)
        ? (baseOf(declared.pmt, declared.entry)?.pid ?? pid)
        : undefined;
    log.info.signalledHdrWcgIdc = valueIn(declared?.entry.descriptors ?? [], hevcVideoDescriptor)?.hdrWcgIdc ?? null;
    this.logs.set(pid, log);
    dossier.addVideo(log.info);
    if (op && basePid !== undefined)
      dossier.note(`PID ${pid} is a temporal layer, so it is not judged against ${op.name}; run layers merge first`);

    const verdicts = op && basePid === undefined ? new Verdicts(codec, { pid }, op, dossier.onFinding) : undefined;
    const judge = verdicts && new VideoJudge(verdicts, log);
    const repairer = new StreamRepairer(codec, conformingPolicy(op));
    const carriage: Carriage = {
      outOfBand: false,
      repaired: (format) => repairer.current.repairedFormat(format),
    };
    const times = new Unwrapper();
    const rebasing = new WeakSet<object>();
    return {
      problem: (message, offset, nal) => nal && judge?.problem(message, { offset, pid }),
      begin: (picture) => this.rebased.delete(pid) && rebasing.add(picture),
      end(picture) {
        if (rebasing.has(picture)) log.interrupt();
        const logged = log.picture(picture, times.next(picture.dts), { offset: picture.first.start });
        if (judge) repairer.next(picture);
        judge?.picture(logged, carriage);
        if (basePid === undefined) return;
        const { temporalIdMin = 7, temporalIdMax = 0 } = log.info.layer ?? {};
        log.info.layer = {
          basePid,
          temporalIdMin: Math.min(temporalIdMin, picture.temporalId),
          temporalIdMax: Math.max(temporalIdMax, picture.temporalId),
        };
      },
      close: () => {
        log.end(stream.pictures.format);
        judge?.end({ pid }, carriage);
        verdicts?.file(dossier, { pid });
        if (basePid !== undefined) this.describeLayer(log, this.logs.get(basePid));
      },
    };
  }

  /** A layer's pictures are unevenly spaced, and the SEI that goes with them is in the base. */
  private describeLayer({ info }: VideoLog, base: VideoLog | undefined): void {
    const format = base?.firstFormat;
    const rate = format && vuiFrameRate(format.sps);
    Object.assign(info, formatInfo(format), { frameRate: rate === undefined ? null : +rate.toFixed(3) });
  }
}
