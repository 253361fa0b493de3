/** The programs of a stream, as its current PAT and PMTs give them. */
import { attempt, HevcSignalError } from '../../../errors.ts';
import { PAT_PID } from '../packet/packet.ts';
import { PAT_TABLE_ID, type Pat, readPat } from './pat.ts';
import { PMT_TABLE_ID, type Pmt, type PmtStream, readPmt } from './pmt.ts';
import { hasGoodCrc, type Section } from './sections.ts';

/** One transmission of a current PMT. Repeats share one `pmt` object, so `===` tells whether the PMT has changed. */
export interface PmtOccurrence {
  section: Section;
  pmt: Pmt;
}

export interface SectionOutcome {
  /** Whether the programs or their streams are now different. */
  changed?: boolean;
  table?: PmtOccurrence;
  badCrc?: boolean;
  problem?: string;
}

export class Programs {
  /** By program number. */
  readonly pmts = new Map<number, PmtOccurrence>();
  /** The PMT PID of each program number. */
  pmtPids = new Map<number, number>();
  private readonly patSections = new Map<number, { bytes: Buffer; pat: Pat }>();

  /** Whether every program has been described. */
  get complete(): boolean {
    return this.patSections.size > 0 && [...this.pmtPids.keys()].every((number) => this.pmts.has(number));
  }

  /** The first entry of any PMT for a PID. */
  declarationOf(pid: number): { pmt: Pmt; entry: PmtStream } | undefined {
    for (const { pmt } of this.pmts.values()) {
      const entry = pmt.streams.find((stream) => stream.pid === pid);
      if (entry) return { pmt, entry };
    }
    return undefined;
  }

  /** Takes in a whole section. Those of other tables are ignored. */
  read(section: Section): SectionOutcome {
    const isPat = section.pid === PAT_PID;
    if (section.bytes[0] !== (isPat ? PAT_TABLE_ID : PMT_TABLE_ID)) return {};
    if (isPat && this.patSections.get(section.bytes[6])?.bytes.equals(section.bytes)) return {};
    if (!hasGoodCrc(section)) return { badCrc: true };
    const outcome = attempt(() => (isPat ? this.readPat(section.bytes) : this.readPmt(section)));
    return outcome instanceof HevcSignalError ? { problem: outcome.message } : outcome;
  }

  private readPat(bytes: Buffer): SectionOutcome {
    const pat = readPat(bytes);
    if (!pat.current) return {};
    this.patSections.set(pat.sectionNumber, { bytes, pat });
    for (const number of this.patSections.keys()) if (number > pat.lastSectionNumber) this.patSections.delete(number);
    const entries = [...this.patSections.values()].flatMap((known) => known.pat.programs);
    this.pmtPids = new Map(entries.map(({ programNumber, pid }) => [programNumber, pid]));
    for (const number of this.pmts.keys()) if (!this.pmtPids.has(number)) this.pmts.delete(number);
    return { changed: true };
  }

  private readPmt(section: Section): SectionOutcome {
    const known = this.pmts.get(section.bytes.readUInt16BE(3));
    const pmt = known?.section.bytes.equals(section.bytes) ? known.pmt : readPmt(section.bytes);
    if (!pmt.current || this.pmtPids.get(pmt.programNumber) !== section.pid) return {};
    const table = { section, pmt };
    this.pmts.set(pmt.programNumber, table);
    return { table, changed: pmt !== known?.pmt };
  }
}
