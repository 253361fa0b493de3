/** Green metadata (2.18). */

import { attempt, HevcSignalError } from '../../../errors.ts';
import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { greenDescriptor } from '../descriptors/green.ts';
import {
  GREEN_EB_BYTES,
  GREEN_LEAD,
  GREEN_TABLE_ID,
  PTS_PREFIX,
  readGreenHead,
  readGreenSection,
} from '../green/section.ts';
import { STREAM_TYPE } from '../psi/pmt.ts';
import { hasGoodCrc } from '../psi/sections.ts';
import { TB_BYTES } from '../tstd/transport-buffer.ts';

export const singleComponent = rule({
  id: 'green/single-component',
  on: 'greenComponent',
  summary: 'A PMT has at most one green metadata component.',
  check: ({ pmt, entry }) =>
    pmt.streams.find(({ type }) => type === STREAM_TYPE.green) !== entry &&
    violation(`PID ${entry.pid} is a second green metadata component in program ${pmt.programNumber}`),
});

export const extensionDescriptor = rule({
  id: 'green/descriptor',
  on: 'greenComponent',
  summary: 'The component has a whole green extension descriptor, without which its sections cannot be read.',
  check: ({ entry }) =>
    !valueIn(entry.descriptors, greenDescriptor) &&
    violation(`PID ${entry.pid} has no readable green extension descriptor`),
});

export const crc = rule({
  id: 'green/crc',
  on: 'greenSection',
  summary: 'Each section ends in the right CRC.',
  check: ({ section }) => !hasGoodCrc(section) && violation(`a green section on PID ${section.pid} has a bad CRC`),
});

export const sectionSyntax = rule({
  id: 'green/section-syntax',
  on: 'greenSection',
  summary: 'Each section has table_id 0x09, the short form, and the fixed bits around Display_in_PTS.',
  applies: ({ section }) => hasGoodCrc(section),
  check({ section }) {
    const head = attempt(() => readGreenHead(section.bytes));
    if (head instanceof HevcSignalError) return violation(`PID ${section.pid}: ${head.message}`);
    return anyOf(
      [
        head.tableId !== GREEN_TABLE_ID && `table_id ${head.tableId}`,
        head.sectionSyntax && 'section_syntax_indicator 1',
        head.pts.prefix !== PTS_PREFIX && 'bits other than 0010 ahead of Display_in_PTS',
        !head.pts.marked && 'a marker bit of 0',
      ],
      (faults) => `a green section on PID ${section.pid} has ${faults}`,
    );
  },
});

export const loopSizes = rule({
  id: 'green/loop-sizes',
  on: 'greenSection',
  summary: 'Each access unit has one entry for each interval and variation of the descriptor.',
  applies: ({ section, description }) => description !== undefined && hasGoodCrc(section),
  check({ section, description }) {
    const unit = description && attempt(() => readGreenSection(section.bytes, description));
    return unit instanceof HevcSignalError && violation(`PID ${section.pid}: ${unit.message}`);
  },
});

export const displayTime = rule({
  id: 'green/display-time',
  on: 'greenTime',
  summary: 'Each Display_in_PTS is the PTS of a picture.',
  check: ({ pid, pts, matched }) => !matched && violation(`Display_in_PTS ${pts} on PID ${pid} is no picture's PTS`),
});

export const aheadOfDecoding = rule({
  id: 'green/ahead-of-decoding',
  on: 'greenLead',
  summary: 'Each section is complete before its picture is decoded.',
  check({ pid, pts, lead }) {
    if (lead > -1e-6) return;
    const amount = { value: -lead, text: `${+(-lead * 1000).toPrecision(3)} ms` };
    const message = `the section for PTS ${pts} on PID ${pid} is complete ${amount.text} after its picture is decoded`;
    const hint = "send it earlier: green inject sends each section with its picture, so raise ffmpeg's -muxdelay";
    return violation(message, { amount, hint });
  },
});

export const intervalLeadTime = rule({
  id: 'green/interval-lead-time',
  on: 'greenTime',
  summary: 'The lead time covers the longest backlight interval. Never exercised: ISO/IEC 23001-11 holds its unit.',
  applies: () => false,
  check: () => false,
});

export const tbOverflow = rule({
  id: 'green/tb-overflow',
  on: 'greenBuffer',
  summary: 'The transport buffer of the green metadata does not overflow.',
  check({ pid, time, fullness }) {
    const amount = { value: fullness, text: `${Math.ceil(fullness - TB_BYTES)} bytes` };
    return (
      fullness > TB_BYTES + 1e-3 &&
      violation(`PID ${pid} at ${time.toFixed(3)} s: TB overflows by ${amount.text}`, { amount })
    );
  },
});

export const ebOverflow = rule({
  id: 'green/eb-overflow',
  on: 'greenBuffer',
  summary: `Each section fits in the ${GREEN_EB_BYTES} bytes of Eb.`,
  applies: ({ section }) => section !== undefined,
  check: ({ pid, section }) =>
    section &&
    section.bytes > GREEN_EB_BYTES &&
    violation(`a section of ${section.bytes} bytes on PID ${pid} overflows Eb`),
});

export const arrival = rule({
  id: 'green/arrival',
  on: 'greenBuffer',
  summary: 'Each section is complete 100 ms ahead of its Display_in_PTS.',
  applies: ({ section }) => section !== undefined,
  check({ pid, time, section }) {
    const late = GREEN_LEAD - (section?.lead ?? GREEN_LEAD);
    const amount = { value: late, text: `${+(late * 1000).toPrecision(3)} ms` };
    return (
      late > 1e-6 &&
      violation(`PID ${pid} at ${time.toFixed(3)} s: a section is complete ${amount.text} too late`, { amount })
    );
  },
});
