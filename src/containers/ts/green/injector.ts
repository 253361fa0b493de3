/** `green inject`: one pass adds the component to the PMT, and a second, behind it, schedules the sections. */
import type { Consumer, Write } from '../../../bits/bytes.ts';
import { refuseIf } from '../../../errors.ts';
import { Notifier, SILENT } from '../../../events.ts';
import type { Limits } from '../../../limits.ts';
import { type GreenStatic, greenDescriptor } from '../descriptors/green.ts';
import type { Framing } from '../packet/framing.ts';
import { freePid, isInUse } from '../psi/free-pids.ts';
import { isHevc, type Pmt, STREAM_TYPE, videoPids } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import { type Planner, Rewriter } from '../rewrite/rewriter.ts';
import { GreenScheduler, type NamedUnit } from './scheduler.ts';

export interface GreenInjection {
  description: GreenStatic;
  units: Iterator<NamedUnit>;
  pid?: number;
  limits: Limits;
}

/** Adds the component to the first program that has video. */
class ComponentAdder implements Planner {
  pid: number | undefined;
  private readonly rewriter: Rewriter;
  private readonly injection: GreenInjection;
  private readonly notifier: Notifier;
  private programNumber: number | undefined;
  private latest: { pmt: Pmt; wanted: Pmt } | undefined;

  constructor(rewriter: Rewriter, injection: GreenInjection, notifier: Notifier) {
    this.rewriter = rewriter;
    this.injection = injection;
    this.notifier = notifier;
  }

  table(table: PmtOccurrence): void {
    const { pmt } = table;
    if (videoPids(pmt).length > 0) this.programNumber ??= pmt.programNumber;
    const ours = pmt.programNumber === this.programNumber;
    if (ours && this.latest?.pmt !== pmt) this.latest = { pmt, wanted: this.withComponent(pmt) };
    this.rewriter.pmtEditor.replace(table, ours && this.latest ? this.latest.wanted : pmt);
  }

  end(): void {
    refuseIf(this.pid === undefined && 'the stream has no program with video to add green metadata to');
  }

  private withComponent(pmt: Pmt): Pmt {
    const { demuxer } = this.rewriter;
    const problem = `program ${pmt.programNumber} already has green metadata, and H.222.0 2.18.4 allows one component`;
    refuseIf(pmt.streams.some(({ type }) => type === STREAM_TYPE.green) && problem);
    const pid = this.pid ?? this.injection.pid ?? freePid(demuxer, Math.max(...pmt.streams.map((entry) => entry.pid)));
    refuseIf(isInUse(demuxer, pid) && `PID ${pid} is already in use; choose another with --pid`);
    this.pid = pid;
    this.notifier.change('green', `PID ${pid}: added green metadata to program ${pmt.programNumber}`, { pid });
    const descriptors = [greenDescriptor.write(this.injection.description)];
    return { ...pmt, streams: [...pmt.streams, { type: STREAM_TYPE.green, pid, descriptors }] };
  }
}

export function createGreenInjector(
  framing: Framing,
  injection: GreenInjection,
  write: Write,
  notifier: Notifier,
): Consumer {
  // The video is read for the rate of its transport buffer, which packets that are moved or inserted have to respect.
  const options = { limits: injection.limits, video: { reads: isHevc, depth: 'changes' } } as const;
  const second = new Rewriter(framing, options, write, new Notifier(SILENT));
  const first = new Rewriter(framing, options, (bytes) => second.push(bytes), notifier);
  const adder = new ComponentAdder(first, injection, notifier);
  first.addPlanners(first.pmtEditor, adder);
  second.addPlanners(new GreenScheduler(second, injection.units, () => adder.pid, notifier));
  second.multiplexer.onGrowth = first.multiplexer.onGrowth;
  second.multiplexer.onOverflow = first.multiplexer.onOverflow;
  return {
    push: (bytes) => first.push(bytes),
    end() {
      first.end();
      second.end();
    },
    get movedAfter() {
      return Math.min(first.movedAfter, second.movedAfter);
    },
    get isCutOff() {
      return first.isCutOff;
    },
    get shiftsCounters() {
      return first.shiftsCounters || second.shiftsCounters;
    },
  };
}
