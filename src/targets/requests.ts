/** What the options of `fix` ask for, under every target. Each is a rule, so that its changes have a rule id too. */
import { rowsOf, type Table, type TableOptions } from '../rules/table.ts';

export function requestTable({ colour, sampleEntry, timingDescriptor, hdrSei, dolbyVision }: TableOptions): Table {
  const dolby = rowsOf('Dolby Vision');
  return {
    'video/colour-requested': colour !== undefined && rowsOf('H.265').advise('E.3.1', { colour }),
    'mp4/sample-entry-requested':
      sampleEntry !== undefined && rowsOf('ISO/IEC 14496-15').advise('8.4.1.1.1', { type: sampleEntry }),
    'video/hdr-metadata-requested': hdrSei !== undefined && rowsOf('H.265').advise('D.3.28', { hdrSei, colour }),
    'mp4/hdr-metadata-requested': hdrSei !== undefined && rowsOf('ISO/IEC 14496-15').advise('8.3.3.1'),
    'mp4/dolby-vision-requested': dolbyVision === true && dolby.advise('ISO BMFF'),
    'mp4/dolby-vision-brands-requested': dolbyVision === true && dolby.advise('ISO BMFF'),
    'ts/dolby-vision-requested': dolbyVision === true && dolby.advise('MPEG-TS'),
    'ts/timing-descriptor-requested': timingDescriptor === true && rowsOf('H.222.0').advise('2.6.97'),
  };
}

/** Whether an option changes what the media says of itself, in ways that its init segment and its segments have to agree on. */
export function relabelsMedia({ colour, sampleEntry, hdrSei, dolbyVision }: TableOptions): boolean {
  return Boolean(colour || sampleEntry || hdrSei || dolbyVision);
}
