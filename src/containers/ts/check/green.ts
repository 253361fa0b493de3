/** Checks and summarises the green metadata components of a stream. */

import { Queue } from '../../../bits/queue.ts';
import { ifReadable } from '../../../errors.ts';
import type { Place } from '../../../events.ts';
import { inMilliseconds } from '../../../events.ts';
import type { Pass } from '../../../pass/pass.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { GreenStatic } from '../descriptors/green.ts';
import { greenComponent } from '../green/components.ts';
import { DisplayTimes } from '../green/display-times.ts';
import { GREEN_RATE, readGreenHead } from '../green/section.ts';
import type { Pcr } from '../packet/clock.ts';
import { TIMESTAMP_HZ, ticksAhead } from '../pes/timestamps.ts';
import { type Pmt, STREAM_TYPE, videoPids } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import { hasGoodCrc, type Section, type SectionPiece } from '../psi/sections.ts';
import { Arrivals } from '../tstd/arrivals.ts';
import { TB_BYTES, TransportBuffer } from '../tstd/transport-buffer.ts';

export interface GreenInfo extends Partial<GreenStatic> {
  pid: number;
  accessUnits: number;
  firstPts: number | null;
  lastPts: number | null;
}

declare module '../../../pass/pass.ts' {
  interface Extras {
    green?: GreenInfo[];
  }
}

interface Component {
  pmt: Pmt;
  info: GreenInfo;
  displayTimes: DisplayTimes<{ pts: number; offset: number }>;
  /** With `--tstd`: sections in Eb that wait for their picture's DTS. `lead` is in seconds before Display_in_PTS. */
  decodeTimes: DisplayTimes<{ pts: number; lead: number; at: Place }>;
  arrivals: Arrivals;
  tb: TransportBuffer;
  /** Packets that wait for the next PCR, with the sections that they complete. */
  packets: Queue<{ offset: number; sections: { bytes: number; pts: number }[] }>;
}

const MAX_WAITING = 100_000;
const TB_TITLE = 'Green metadata transport buffer (TB)';

function displayTimeOf(section: Section): number | undefined {
  return hasGoodCrc(section) ? ifReadable(() => readGreenHead(section.bytes).pts.value) : undefined;
}

export class GreenChecker implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly pass: Pass;
  private readonly components = new Map<number, Component>();

  constructor(demuxer: Demuxer, pass: Pass) {
    this.demuxer = demuxer;
    this.pass = pass;
  }

  table({ pmt }: PmtOccurrence): void {
    for (const { type, pid } of pmt.streams) {
      if (type !== STREAM_TYPE.green) continue;
      const component = this.components.get(pid) ?? this.open(pid, pmt);
      component.pmt = pmt;
    }
  }

  unitStart(pid: number, bytes: Buffer, from: number, to: number): void {
    for (const { pmt, displayTimes, decodeTimes } of this.components.values()) {
      if (!videoPids(pmt).includes(pid)) continue;
      displayTimes.videoPes(bytes.subarray(from, to));
      if (this.pass.settings.tstd) decodeTimes.videoPes(bytes.subarray(from, to));
    }
  }

  section(section: Section): void {
    const { pid, start } = section;
    const component = this.components.get(pid);
    const declared = component && greenComponent(this.demuxer.programs, pid);
    if (!declared) return;
    this.pass.findings.check('greenSection', { section, description: declared.description }, { offset: start, pid });
    const pts = displayTimeOf(section);
    if (pts === undefined) return;
    component.displayTimes.section(pts, { pts, offset: start });
    Object.assign(component.info, {
      accessUnits: component.info.accessUnits + 1,
      firstPts: component.info.firstPts ?? pts,
      lastPts: pts,
    });
  }

  sectionPacket(pid: number, offset: number, pieces: SectionPiece[]): void {
    const packets = this.pass.settings.tstd ? this.components.get(pid)?.packets : undefined;
    if (!packets || packets.length === MAX_WAITING) return;
    const sections = pieces.flatMap(({ section }) => {
      const pts = section?.state === 'whole' ? displayTimeOf(section) : undefined;
      return section && pts !== undefined ? { bytes: section.bytes.length, pts } : [];
    });
    packets.push({ offset, sections });
  }

  clock(pcr: Pcr): void {
    for (const [pid, { pmt, arrivals, packets, tb, decodeTimes }] of this.components) {
      if (pmt.pcrPid !== pcr.pid) continue;
      const interval = arrivals.next(pcr);
      for (let packet = packets.shift(); packet; packet = packets.shift()) {
        if (!interval) continue;
        const time = Math.max(0, interval.arrival(packet.offset));
        tb.add(time, interval.packetSeconds, GREEN_RATE);
        const at = { offset: packet.offset, pid, time: inMilliseconds(time) };
        const sections = packet.sections.map(({ bytes, pts }) => ({
          bytes,
          pts,
          lead: interval.timeOf(pts) - tb.emptyAt,
        }));
        for (const { pts, lead } of sections) decodeTimes.section(pts, { pts, lead, at });
        for (const section of sections.length > 0 ? sections : [undefined]) {
          this.pass.findings.check('greenBuffer', { pid, time, fullness: tb.fullness, section }, at);
        }
        this.pass.plots?.add(`PID ${pid}`, TB_TITLE, 'bytes', time, tb.fullness, TB_BYTES);
      }
    }
  }

  end(): void {
    for (const { displayTimes } of this.components.values()) displayTimes.end();
  }

  private open(pid: number, pmt: Pmt): Component {
    const { findings, extras } = this.pass;
    const info = {
      pid,
      ...greenComponent(this.demuxer.programs, pid)?.description,
      accessUnits: 0,
      firstPts: null,
      lastPts: null,
    };
    const displayTimes: Component['displayTimes'] = new DisplayTimes(({ pts, offset }, dts) =>
      findings.check('greenTime', { pid, pts, matched: dts !== undefined }, { offset, pid }),
    );
    const decodeTimes: Component['decodeTimes'] = new DisplayTimes(({ pts, lead, at }, dts) => {
      if (dts !== undefined)
        findings.check('greenLead', { pid, pts, lead: lead - ticksAhead(pts, dts) / TIMESTAMP_HZ }, at);
    });
    const component: Component = {
      pmt,
      info,
      displayTimes,
      decodeTimes,
      arrivals: new Arrivals(this.demuxer.framing),
      tb: new TransportBuffer(),
      packets: new Queue(),
    };
    this.components.set(pid, component);
    extras.green = [...(extras.green ?? []), info];
    return component;
  }
}
