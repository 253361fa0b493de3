/** The rules on an HLS presentation. */

import { rulesOf } from '../../../rules/rule.ts';
import * as attributeLists from './attribute-lists.ts';
import * as keys from './keys.ts';
import * as ladder from './ladder.ts';
import * as lowLatency from './low-latency.ts';
import * as mediaPlaylists from './media-playlists.ts';
import * as renditions from './renditions.ts';
import * as segments from './segments.ts';
import * as siblings from './siblings.ts';
import * as supplementalCodecs from './supplemental-codecs.ts';
import * as text from './text.ts';
import * as trickPlay from './trick-play.ts';
import * as variants from './variants.ts';
import * as videoAttributes from './video-attributes.ts';
// The declarations of the rules need the subjects that it adds.
import './facts.ts';

export const HLS_RULES = rulesOf(
  text,
  attributeLists,
  renditions,
  keys,
  lowLatency,
  segments,
  mediaPlaylists,
  siblings,
  variants,
  supplementalCodecs,
  videoAttributes,
  ladder,
  trickPlay,
);
