/** ISO/IEC 23009-1: the rules of a DASH manifest that every target has. */

import type { TableOptions } from '../../../rules/options.ts';
import { OPTIONAL, rowsOf, type TableOf } from '../../../rules/table.ts';
import type { DASH_RULES } from './list.ts';

const { shall, should, advise } = rowsOf('ISO/IEC 23009-1');

export const dashRows = (): TableOf<typeof DASH_RULES> => ({
  'dash/segment': shall('5.3.9'),
  'dash/media-read': should('5.3.9'),
  'dash/byte-ranges': shall('5.3.9'),
  'dash/within-folder': advise('5.6'),
  'dash/address': shall('5.3.9.1'),
  'dash/timestamps': shall('5.3.5.1'),
  'dash/timeline': shall('7.2.1', { margin: 0.5 }),
  'dash/period-duration': shall('5.3.5.1', { margin: 0.5 }),
  'dash/bandwidth': shall('5.3.5.2'),
  'dash/codecs': shall('5.3.7.2'),
  // Where only some Representations have B pictures and none has an edit list, they lie a few pictures apart.
  'dash/segment-alignment': shall('5.3.3.2', { margin: 0.125 }),
  'dash/one-colour': shall('5.3.3.1', { exact: false }),
  'dash/colour-signalled': should('5.8.4.9', { exact: false }),
  'dash/codecs-present': shall('5.3.7.2', OPTIONAL),
  'dash/codecs-covers': shall('5.3.7.2', OPTIONAL),
  'dash/max-size': shall('5.3.3.2', {}),
  'dash/max-frame-rate': shall('5.3.3.2'),
  'dash/set-defaults': advise('5.3.7.2'),
  'dash/colour-values': shall('5.8.4.8', { onRepresentations: true }),
  'dash/essential-colour': advise('5.8.4.8'),
  'dash/representation-codecs': shall('5.3.7.2'),
  'dash/supplemental-codecs': rowsOf('SCTE 214-1').shall('supplementalCodecs'),
  'dash/hdr10plus': shall('5.8.4.9'),
  'dash/size': shall('5.3.7.2', OPTIONAL),
  'dash/frame-rate': shall('5.3.7.2', OPTIONAL),
  'dash/start-with-sap': shall('5.3.7.2', OPTIONAL),
});

export const dashRequests = ({ level, sar, crop }: TableOptions): TableOf<typeof DASH_RULES> => ({
  'dash/level-requested': level !== undefined && advise('5.3.7.2'),
  'dash/size-requested': (sar ?? crop) !== undefined && advise('5.3.7.2'),
});
