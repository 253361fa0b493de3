/** What the options of `fix` ask for, under every target. Each is a rule, so that its changes have a rule id too. */
import { rowsOf, type Table, type TableOptions } from './table.ts';

export function requestTable({ colour, sampleEntry, timingDescriptor }: TableOptions): Table {
  return {
    'video/colour-requested': colour !== undefined && rowsOf('H.265').advise('E.3.1', { colour }),
    'mp4/sample-entry-requested':
      sampleEntry !== undefined && rowsOf('ISO/IEC 14496-15').advise('8.4.1.1.1', { type: sampleEntry }),
    'ts/timing-descriptor-requested': timingDescriptor === true && rowsOf('H.222.0').advise('2.6.97'),
  };
}
