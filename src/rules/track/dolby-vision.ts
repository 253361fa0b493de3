/** The Dolby Vision record of an entry. */

import type { DolbyVisionRecord } from '../../video/dolby-vision.ts';
import { hasRpus, missingRecord, untrueRecord } from '../video/dolby-vision-records.ts';
import { trackRule } from './rule.ts';

export const dolbyVisionStated = trackRule({
  on: 'entry',
  summary: () => 'Video with Dolby Vision RPUs has a Dolby Vision record.',
  check: ({ entry, evidence }) =>
    !entry.dolbyVision &&
    hasRpus(evidence) &&
    missingRecord(`the video has Dolby Vision RPUs, and ${entry.terms.entry} no ${entry.terms.dolbyVision}`, evidence),
});

export const dolbyVisionAgrees = trackRule({
  on: 'entry',
  summary: () => 'The Dolby Vision record agrees with the RPU, the VUI and the size and rate of the pictures.',
  applies: ({ entry }) => entry.dolbyVision !== undefined && entry.codec === 'hevc',
  check({ entry, evidence }) {
    const stated = entry.dolbyVision as DolbyVisionRecord;
    const name = entry.dolbyVisionName ?? entry.terms.dolbyVision;
    const showsRpus = evidence.hasPictures && evidence.formats.length > 0 && !entry.encrypted;
    return untrueRecord(name, stated, evidence, showsRpus);
  },
});
