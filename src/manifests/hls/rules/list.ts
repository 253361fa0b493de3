/** The rules on an HLS presentation. */

import { rulesOf } from '../../../rules/rule.ts';
import * as ladder from './ladder.ts';
import * as mediaPlaylists from './media-playlists.ts';
import * as segments from './segments.ts';
import * as supplementalCodecs from './supplemental-codecs.ts';
import * as tags from './tags.ts';
import * as text from './text.ts';
import * as trickPlay from './trick-play.ts';
import * as variants from './variants.ts';
import * as videoAttributes from './video-attributes.ts';
// The declarations of the rules need the subjects that it adds.
import './facts.ts';

export const HLS_RULES = rulesOf(
  text,
  tags,
  segments,
  mediaPlaylists,
  variants,
  supplementalCodecs,
  videoAttributes,
  ladder,
  trickPlay,
);
