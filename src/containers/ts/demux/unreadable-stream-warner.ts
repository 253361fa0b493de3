/** Says why a stream, or a part of it, cannot be read. */
import type { Notifier } from '../../../events.ts';
import { isHevc } from '../psi/pmt.ts';
import type { PmtOccurrence, SectionOutcome } from '../psi/programs.ts';
import type { Section } from '../psi/sections.ts';
import type { DemuxListener } from './demuxer.ts';
import type { VideoListener, VideoStream } from './video-stream.ts';

export class UnreadableStreamWarner implements DemuxListener {
  private readonly notifier: Notifier;
  private readonly consequence: string;
  private readonly withAvc: boolean;
  private sawPmt = false;
  private sawVideo = false;

  /** `consequence` ends each message. H.264 streams are ignored unless `withAvc` is set. */
  constructor(notifier: Notifier, consequence: string, withAvc = false) {
    this.withAvc = withAvc;
    this.notifier = notifier;
    this.consequence = consequence;
  }

  section({ pid, start }: Section, { badCrc, problem }: SectionOutcome): void {
    if (badCrc) this.warn('bad-crc', `PID ${pid}: the section at byte ${start} has a bad CRC`, pid, start);
    if (problem) this.warn('bad-section', `PID ${pid}: a section cannot be read (${problem})`, pid, start);
  }

  table({ pmt }: PmtOccurrence): void {
    this.sawPmt = true;
    this.sawVideo ||= pmt.streams.some(isHevc);
  }

  video(stream: VideoStream): VideoListener | undefined {
    if (stream.codec === 'avc' && !this.withAvc) return undefined;
    const { pid } = stream;
    let explained = false;
    this.sawVideo = true;
    return {
      scrambled: (offset) => {
        explained = true;
        this.warn('scrambled', `PID ${pid} is scrambled`, pid, offset);
      },
      problem: (message, offset, nal) => {
        if (nal?.kind !== 'SPS') return;
        explained = true;
        this.warn('unreadable-sps', `PID ${pid}: the SPS cannot be read (${message})`, pid, offset);
      },
      begin: (accessUnit) => {
        explained ||= accessUnit.format !== undefined;
      },
      close: () => {
        if (!explained && !stream.accessUnits.sets.latestSps) this.warn('no-sps', `PID ${pid} carries no SPS`, pid);
      },
    };
  }

  end(): void {
    if (!this.sawPmt) this.warn('no-pmt', 'the stream has no PAT with a PMT');
    else if (!this.sawVideo) this.warn('no-hevc', 'the stream has no HEVC video');
  }

  private warn(code: string, message: string, pid?: number, offset?: number): void {
    this.notifier.warning(code, `${message}; ${this.consequence}`, { pid, offset });
  }
}
