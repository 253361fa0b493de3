/** H.265: the rules on the bitstream that every target has, and those that the options of `fix` turn on. */

import type { TableOptions } from '../options.ts';
import { rowsOf, type TableOf } from '../table.ts';
import type { VIDEO_RULES } from './list.ts';

const { shall, advise } = rowsOf('H.265');

export const VIDEO_ROWS: TableOf<typeof VIDEO_RULES> = {
  'video/syntax': shall('7.3'),
  'video/layer-parameter-sets': shall('F.7.4.2.4.2'),
  'video/sei-stop-bit': shall('7.3.2.4'),
  'video/delimiter-first': shall('7.4.2.4.4'),
  'video/sps-end': shall('7.3.2.2.1'),
  'video/reserved-colour': shall('E.3.1'),
  'video/vps-timing': shall('E.3.1'),
  'video/hdr-metadata-changes': advise('D.3.28'),
  'video/hdr-metadata-present': advise('D.3.28'),
  'video/hdr-metadata-on-sdr': advise('D.3.28'),
  'video/hdr-metadata-zeros': advise('D.3.28'),
  'video/mastering-primaries-order': advise('D.3.28'),
  'video/mastering-luminance': advise('D.3.28'),
  'video/light-levels': advise('D.3.35'),
  'video/hdr-bit-depth': advise('E.3.1'),
  'video/level-overstated': advise('A.4'),
  'video/uncropped': advise('7.4.3.2.1'),
};

export const videoRequests = ({
  colour,
  hdrSei,
  fullRange,
  sar,
  crop,
  level,
  remove,
}: TableOptions): TableOf<typeof VIDEO_RULES> => ({
  'video/colour-requested': colour !== undefined && advise('E.3.1', { colour }),
  'video/hdr-metadata-requested': hdrSei !== undefined && advise('D.3.28', { hdrSei, colour }),
  'video/range-requested': fullRange !== undefined && advise('E.3.1', { fullRange }),
  'video/sar-requested': sar !== undefined && advise('E.3.1', { sar }),
  'video/crop-requested': crop !== undefined && advise('7.4.3.2.1', { crop }),
  'video/level-requested': level !== undefined && advise('A.4', { level }),
  'video/removal-requested': remove !== undefined && advise('7.4.2.2', { remove }),
});
