/** The rules on a DASH manifest. */

import { rulesOf } from '../../../rules/rule.ts';
import * as attributes from './attributes.ts';
import * as codecs from './codecs.ts';
import * as colour from './colour.ts';
import * as dynamicHdr from './dynamic-hdr.ts';
import * as hdrSei from './hdr-sei.ts';
import * as profiles from './profiles.ts';
import * as renditions from './renditions.ts';
import * as requests from './requests.ts';
import * as segments from './segments.ts';
// The declarations of the rules need the subjects that it adds.
import './facts.ts';

export const DASH_RULES = rulesOf(
  codecs,
  attributes,
  dynamicHdr,
  colour,
  hdrSei,
  profiles,
  segments,
  renditions,
  requests,
);
