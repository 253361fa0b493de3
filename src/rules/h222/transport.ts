/** The faults of the transport itself that make other verdicts unsound. */
import { h222, violation } from '../rule.ts';

/** What happened at one place in the stream. With nothing set, the stream has been read to its end. */
export interface TransportFacts {
  offset: number;
  pid?: number;
  fault?: 'lost-sync' | 'cut-off' | 'continuity' | 'transport-error' | 'no-tables';
}

export const transportRules = h222<TransportFacts>(
  {
    id: 'ts/sync',
    clause: '2.4.3.3',
    severity: 'error',
    summary: 'Every packet begins with the sync byte.',
    check: ({ fault, offset }) => fault === 'lost-sync' && offset > 0 && violation(`sync is lost at byte ${offset}`),
  },
  {
    id: 'ts/whole-packets',
    clause: '2.4.3.2',
    severity: 'warning',
    summary: 'The stream begins and ends with a whole packet.',
    check: ({ fault, offset }) =>
      (fault === 'cut-off' && violation('the last packet is cut off')) ||
      (fault === 'lost-sync' &&
        offset === 0 &&
        violation('the stream begins with bytes that are no packet', { subject: 'start' })),
  },
  {
    id: 'ts/continuity',
    clause: '2.4.3.3',
    severity: 'error',
    summary: 'The continuity counter of each PID counts on, unless a discontinuity is signalled.',
    check: ({ fault, pid }) =>
      fault === 'continuity' && violation(`the continuity counter of PID ${pid} jumps, so packets are lost`),
  },
  {
    id: 'ts/transport-error',
    clause: '2.4.3.3',
    severity: 'error',
    summary: 'No packet is marked as damaged.',
    check: ({ fault, pid }) =>
      fault === 'transport-error' && violation(`a packet of PID ${pid} has transport_error_indicator set`),
  },
  {
    id: 'ts/program-tables',
    clause: '2.4.4',
    severity: 'warning',
    summary: 'The stream has a PAT and a PMT, without which its video cannot be found.',
    check: ({ fault }) =>
      fault === 'no-tables' &&
      violation('the stream has no PAT with a PMT, so no video was checked', {
        hint: 'if this is a segment, put its initialisation segment ahead of it',
      }),
  },
);

export interface SectionFacts {
  pid: number;
  badCrc?: boolean;
  problem?: string;
  /** Whether it is a PMT that differs from the one before it under the same version. */
  changedSilently?: boolean;
}

export const sectionRules = h222<SectionFacts>(
  {
    id: 'ts/section-crc',
    clause: '2.4.4.9',
    severity: 'error',
    summary: 'Each PAT and PMT section has the right CRC.',
    check: ({ badCrc, pid }) => badCrc && violation(`a section on PID ${pid} has a bad CRC`),
  },
  {
    id: 'ts/section-syntax',
    clause: '2.4.4.8',
    severity: 'error',
    summary: 'The lengths within each PAT and PMT section add up.',
    check: ({ problem, pid }) =>
      problem !== undefined && violation(`a section on PID ${pid} cannot be read (${problem})`),
  },
  {
    id: 'ts/pmt-version',
    clause: '2.4.4.9',
    severity: 'error',
    summary: 'A PMT whose content changes takes a new version.',
    check: ({ changedSilently, pid }) =>
      changedSilently && violation(`the PMT on PID ${pid} changes and keeps its version_number`),
  },
);
