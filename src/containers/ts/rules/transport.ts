/** The faults of the transport itself that make other findings unreliable. */
import { notCompared, rule, violation } from '../../../rules/rule.ts';

export const sync = rule({
  id: 'ts/sync',
  on: 'transport',
  summary: 'Every packet begins with the sync byte.',
  check: ({ fault, offset }) => fault === 'lost-sync' && offset > 0 && violation('sync is lost'),
});

export const wholePackets = rule({
  id: 'ts/whole-packets',
  on: 'transport',
  summary: 'The stream begins and ends with a whole packet.',
  check: ({ fault, offset }) =>
    (fault === 'cut-off' && violation('the last packet is cut off')) ||
    (fault === 'lost-sync' &&
      offset === 0 &&
      violation('the stream begins with bytes that are no packet', { key: 'start' })),
});

export const continuity = rule({
  id: 'ts/continuity',
  on: 'transport',
  summary: 'The continuity counter of each PID counts on, unless a discontinuity is signalled.',
  check: ({ fault, pid }) =>
    fault === 'continuity' && violation(`the continuity counter of PID ${pid} jumps, so packets are lost`),
});

export const transportError = rule({
  id: 'ts/transport-error',
  on: 'transport',
  summary: 'No packet is marked as damaged.',
  check: ({ fault, pid }) =>
    fault === 'transport-error' && violation(`a packet of PID ${pid} has transport_error_indicator set`),
});

export const programTables = rule({
  id: 'ts/program-tables',
  on: 'transport',
  summary: 'The stream has a PAT and a PMT, without which its video cannot be found.',
  check: ({ fault }) =>
    fault === 'no-tables' &&
    violation('the stream has no PAT with a PMT, so no video was checked', {
      hint: 'if this is a segment, put its initialisation segment ahead of it',
    }),
});

export const sectionCrc = rule({
  id: 'ts/section-crc',
  on: 'psiSection',
  summary: 'Each PAT and PMT section has the right CRC.',
  check: ({ badCrc, pid }) => badCrc && violation(`a section on PID ${pid} has a bad CRC`),
});

export const sectionSyntax = rule({
  id: 'ts/section-syntax',
  on: 'psiSection',
  summary: 'The lengths within each PAT and PMT section add up.',
  check: ({ problem, pid }) =>
    problem !== undefined && violation(`a section on PID ${pid} cannot be read (${problem})`),
});

export const pmtVersion = rule({
  id: 'ts/pmt-version',
  on: 'psiSection',
  summary: 'A PMT whose content changes takes a new version.',
  check: ({ changedSilently, pid }) =>
    changedSilently && violation(`the PMT on PID ${pid} changes and keeps its version_number`),
});

export const scrambled = rule({
  id: 'ts/video-read',
  on: 'scrambling',
  summary: 'The video is not scrambled, so that the PMT can be compared with it.',
  check: ({ pid, isScrambled }) => isScrambled && notCompared(`PID ${pid} is scrambled`),
});
