/** Sums up each video PID, for `inspect` and the plots, and stops the demux at the duration that is to be read. */

import { formatInfo, signalledBy } from '../../../media/video-info.ts';
import { VideoLog } from '../../../media/video-log.ts';
import { refusalOfOptions, streamOf } from '../../../pass/option-refusals.ts';
import type { Pass } from '../../../pass/pass.ts';
import { checkShownFormats } from '../../../pass/shown-formats.ts';
import { vuiFrameRate } from '../../../video/format.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { VideoListener, VideoStream } from '../demux/video-stream.ts';
import { HAS_SUBSETS } from '../demux/video-stream.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { dolbyVisionDescriptor } from '../descriptors/dolby-vision.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import { baseOf, isLayered } from '../layers/hierarchy.ts';
import { TIMESTAMP_HZ, Unwrapper } from '../pes/timestamps.ts';
import { otherVideoPids, STREAM_TYPE } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';

/** How far the video is taken to lag behind the clock. */
const VIDEO_DELAY_SECONDS = 1;

export class VideoPids implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly pass: Pass;
  private readonly logs = new Map<number, VideoLog>();
  private readonly otherPids = new Set<number>();

  constructor(demuxer: Demuxer, pass: Pass) {
    this.demuxer = demuxer;
    this.pass = pass;
  }

  /** Stops at the duration by the PCR, in case no video can be read. */
  clock(): void {
    const { duration = Number.POSITIVE_INFINITY } = this.pass.settings;
    if (this.demuxer.clocks.elapsed > duration + VIDEO_DELAY_SECONDS) this.demuxer.stop();
  }

  table({ pmt }: PmtOccurrence): void {
    for (const pid of otherVideoPids(pmt)) {
      if (!this.otherPids.has(pid)) this.pass.addUnreadVideo({ pid }, true);
      this.otherPids.add(pid);
    }
  }

  video(stream: VideoStream): VideoListener {
    const { pid, codec } = stream;
    const { pass, demuxer } = this;
    const log = new VideoLog(codec, { pid }, TIMESTAMP_HZ, pass.plots);
    const declared = demuxer.programs.declarationOf(pid);
    const basePid =
      declared && isLayered(declared.pmt, declared.entry)
        ? (baseOf(declared.pmt, declared.entry)?.pid ?? pid)
        : undefined;
    const descriptors = declared?.entry.descriptors ?? [];
    log.info.signalledHdrWcgIdc = valueIn(descriptors, hevcVideoDescriptor)?.hdrWcgIdc ?? null;
    const record = valueIn(descriptors, dolbyVisionDescriptor);
    Object.assign(log.info, signalledBy({ dolbyVision: record }));
    this.logs.set(pid, log);
    pass.addVideo(log, (options) => refusalOfOptions(options, streamOf(log, record)));
    const times = new Unwrapper();
    let timeBase = 0;
    return {
      end(accessUnit) {
        if (accessUnit.timeBase !== timeBase) log.interrupt();
        timeBase = accessUnit.timeBase;
        log.accessUnit(accessUnit, times.next(accessUnit.dts), { offset: accessUnit.first.start });
        if (log.lasts(pass.settings.duration)) demuxer.stop();
        if (basePid === undefined) return;
        const { temporalIdMin = 7, temporalIdMax = 0 } = log.info.layer ?? {};
        log.info.layer = {
          basePid,
          temporalIdMin: Math.min(temporalIdMin, accessUnit.temporalId),
          temporalIdMax: Math.max(temporalIdMax, accessUnit.temporalId),
        };
      },
      scrambled: (offset) => pass.findings.check('scrambling', { pid, isScrambled: true }, { pid, offset }),
      close: () => {
        pass.findings.check('scrambling', { pid, isScrambled: false }, { pid });
        log.end(stream.accessUnits.format);
        if (stream.hasSubsets) log.levels.doubt(HAS_SUBSETS);
        if (stream.type !== STREAM_TYPE.hevcSubset) checkShownFormats(log, pass.findings);

        if (basePid !== undefined) this.describeLayer(log, this.logs.get(basePid));
      },
    };
  }

  /** Takes a layer's format and frame rate from the base, which has the SEI. A layer's own spacing is uneven. */
  private describeLayer({ info }: VideoLog, base: VideoLog | undefined): void {
    const format = base?.firstFormat;
    const rate = format && vuiFrameRate(format.sps);
    Object.assign(info, formatInfo(format), { frameRate: rate === undefined ? null : +rate.toFixed(3) });
  }
}
