/** The rules on an ISO BMFF file. */

import { rulesOf } from '../../../rules/rule.ts';
import * as dolbyVision from './dolby-vision.ts';
import { ENTRY_RULES } from './entry.ts';
import * as fragments from './fragments.ts';
import * as movie from './movie.ts';
import * as record from './record.ts';
import * as sampleEntry from './sample-entry.ts';
// The declarations of the rules need the subjects that it adds.
import './facts.ts';

export const MP4_RULES = [...rulesOf(movie, sampleEntry), ...ENTRY_RULES, ...rulesOf(record, dolbyVision, fragments)];
