/** Sums up each video PID, and puts it to the rules on the bitstream if the target has any. */

import type { Demuxer, DemuxListener } from '../../ts/demux/demuxer.ts';
import type { VideoListener, VideoStream } from '../../ts/demux/video-stream.ts';
import { valueIn } from '../../ts/descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../../ts/descriptors/hevc-video.ts';
import { baseOf, isLayered } from '../../ts/layers/hierarchy.ts';
import type { Pcr } from '../../ts/packet/clock.ts';
import { TIMESTAMP_HZ, Unwrapper } from '../../ts/pes/timestamps.ts';
import { vuiFrameRate } from '../../video/format.ts';
import type { AnalysisContext } from '../context.ts';
import { type Carriage, VideoChecker } from '../video-checker.ts';
import { formatInfo } from '../video-info.ts';
import { VideoLog } from '../video-log.ts';
import { PictureSpacing } from './spacing.ts';

/** H.222.0 has rules of its own on the syntax of the video, so the bitstream is checked only for what a target adds. */
export function checksBitstream({ target }: AnalysisContext): boolean {
  return target.rulesToFix('hevc').checks('codec', 'format', 'level', 'accessUnit', 'rap', 'rateRun', 'rapPeriod');
}

export class VideoPids implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly context: AnalysisContext;
  private readonly logs = new Map<number, VideoLog>();
  /** The PIDs whose next picture begins a new time base. */
  private readonly rebased = new Set<number>();

  constructor(demuxer: Demuxer, context: AnalysisContext) {
    this.demuxer = demuxer;
    this.context = context;
  }

  clock({ pid, sincePrevious }: Pcr): void {
    if (sincePrevious !== undefined) return;
    for (const stream of this.demuxer.streams.values()) if (stream.pcrPid === pid) this.rebased.add(stream.pid);
  }

  video(stream: VideoStream): VideoListener {
    const { pid, codec } = stream;
    const { context } = this;
    const log = new VideoLog(codec, { pid }, TIMESTAMP_HZ, context.plots);
    const declared = this.demuxer.programs.declarationOf(pid);
    const basePid =
      declared && isLayered(declared.pmt, declared.entry)
        ? (baseOf(declared.pmt, declared.entry)?.pid ?? pid)
        : undefined;
    log.info.signalledHdrWcgIdc = valueIn(declared?.entry.descriptors ?? [], hevcVideoDescriptor)?.hdrWcgIdc ?? null;
    this.logs.set(pid, log);
    context.addVideo(log.info);
    const checks = checksBitstream(context);
    if (checks && basePid !== undefined) {
      const against = context.target.given?.name ?? `the target ${context.target.name}`;
      context.note(`PID ${pid} is a temporal layer, so it is not checked against ${against}; run layers merge first`);
    }

    const findings = checks && basePid === undefined ? context.streamFindings(codec, { pid }) : undefined;
    const checker = findings && new VideoChecker(findings, log);
    const spacing = new PictureSpacing();
    const carriage = (): Carriage => ({ outOfBand: false, container: spacing.facts, blocked: {} });
    const times = new Unwrapper();
    const rebasing = new WeakSet<object>();
    return {
      problem: (message, offset, nal) => nal && checker?.problem(message, { offset, pid }),
      begin: (accessUnit) => this.rebased.delete(pid) && rebasing.add(accessUnit),
      end(accessUnit) {
        if (rebasing.has(accessUnit)) log.interrupt();
        const logged = log.accessUnit(accessUnit, times.next(accessUnit.dts), { offset: accessUnit.first.start });
        if (checker) spacing.next(accessUnit);
        checker?.accessUnit(logged, carriage());
        if (basePid === undefined) return;
        const { temporalIdMin = 7, temporalIdMax = 0 } = log.info.layer ?? {};
        log.info.layer = {
          basePid,
          temporalIdMin: Math.min(temporalIdMin, accessUnit.temporalId),
          temporalIdMax: Math.max(temporalIdMax, accessUnit.temporalId),
        };
      },
      close: () => {
        log.end(stream.accessUnits.format);
        checker?.end({ pid }, carriage());
        findings?.conclude(context, { pid });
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
