/** Puts one video stream, re-assembled with its temporal subsets, to a target's rules on the bitstream. */

import type { Place } from '../../../events.ts';
import { VideoLog } from '../../../media/video-log.ts';
import type { Pass } from '../../../pass/pass.ts';
import type { StreamFindings } from '../../../pass/stream-findings.ts';
import type { Carriage } from '../../../pass/video-checker.ts';
import { VideoChecker } from '../../../pass/video-checker.ts';
import type { VideoStream } from '../demux/video-stream.ts';
import type { ReassembledUnit, ReassemblyListener } from '../layers/reassembly.ts';
import { TIMESTAMP_HZ, Unwrapper } from '../pes/timestamps.ts';
import type { StreamEvidence } from '../stream-evidence.ts';

// biome-ignore format: a list
const SUBJECTS = [
  'codec', 'format', 'vps', 'level', 'neededLevel', 'accessUnit', 'rap', 'transfer14Rap', 'rateRun', 'rapPeriod',
] as const;

/** H.222.0 has rules of its own on the syntax of the video, so the bitstream is checked only for what a target adds. */
export function checksBitstream({ target }: Pass): boolean {
  return target.rulesToFix('hevc').checks(...SUBJECTS);
}

export class BitstreamChecker implements ReassemblyListener {
  private readonly base: VideoStream;
  private readonly pass: Pass;
  private readonly findings: StreamFindings;
  private readonly log: VideoLog;
  private readonly checker: VideoChecker;
  private readonly times = new Unwrapper();
  /** The evidence of the base PID alone, since `fix` decides the edits to the SPS from that. */
  private readonly evidence: StreamEvidence;

  constructor(base: VideoStream, pass: Pass, evidence: StreamEvidence) {
    const { pid, codec } = base;
    this.base = base;
    this.pass = pass;
    this.findings = pass.streamFindings(codec, { pid });
    this.log = new VideoLog(codec, { pid }, TIMESTAMP_HZ, undefined);
    this.checker = new VideoChecker(this.findings, pass.asker(pass.target.rules, this.findings), this.log);
    this.evidence = evidence;
  }

  accessUnit({ pid, accessUnit, position, followsOn }: ReassembledUnit): void {
    const { log } = this;
    const inBase = pid === this.base.pid;
    if (!followsOn) log.interrupt();
    const where = { pid, offset: accessUnit.first.start };
    const logged = log.accessUnit(accessUnit, this.times.next(accessUnit.dts), where, { position });
    this.checker.accessUnit(logged, this.carriage(inBase));
  }

  problem(message: string, at: Place): void {
    this.checker.problem(message, at);
  }

  close(): void {
    const { pid, accessUnits } = this.base;
    this.log.end(accessUnits.format);
    this.checker.end({ pid }, this.carriage(true));
    this.revise();
    this.findings.conclude(this.pass, { pid });
  }

  /** Withdraws the SPS fixes that later pictures disproved, since `fix` would start over without them, or fail. */
  private revise(): void {
    const { pid } = this.base;
    const { pass, evidence } = this;
    const { facts, disproved } = evidence;
    if (!disproved) return;
    pass.settings.survey?.pids.set(pid, facts);
    const written = this.log.formats.map(({ format }) => evidence.wiser.written(format));
    this.findings.revise('format', { pid }, { written });
  }

  private carriage(inBase: boolean): Carriage {
    return { outOfBand: !inBase, parameterSets: this.evidence.wiser, obstacles: {} };
  }
}
