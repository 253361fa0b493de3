/** The target `generic`: each format's own rules, and that container and manifest agree with the bitstream. */

import type { TableOptions } from '../rules/options.ts';
import type { Table } from '../rules/table.ts';
import { VIDEO_ROWS, videoRequests } from '../rules/video/rows.ts';
import { COLOURS } from '../video/colour.ts';
import { REMOVALS } from '../video/removal.ts';
import { FORMATS } from './catalogue.ts';

export function genericTables(options: TableOptions): Table[] {
  return [VIDEO_ROWS, ...FORMATS.map(({ rows }) => rows(options))];
}

/** What the options of `fix` ask for, under every target. Each is a rule, so that its changes have a rule id too. */
export function requestTables(options: TableOptions): Table[] {
  return [videoRequests(options), ...FORMATS.map(({ requests }) => requests?.(options) ?? {})];
}

/** Options that turn on every one of those rules. */
export const EVERY_REQUEST: TableOptions = {
  colour: COLOURS.bt709,
  sampleEntry: 'hvc1',
  timingDescriptor: true,
  hdrSei: {},
  dolbyVision: true,
  fullRange: false,
  sar: [1, 1],
  crop: { width: 2, height: 2 },
  level: 'auto',
  remove: REMOVALS,
};
