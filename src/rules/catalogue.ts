/** Every rule. The modules named here export rules and nothing else. */

import * as attributes from './dash/attributes.ts';
import * as codecs from './dash/codecs.ts';
import * as colour from './dash/colour.ts';
import * as dashDolbyVision from './dash/dolby-vision.ts';
import * as hdrSei from './dash/hdr-sei.ts';
import * as profiles from './dash/profiles.ts';
import * as segments from './dash/segments.ts';
import * as ladder from './hls/ladder.ts';
import * as mediaPlaylists from './hls/media-playlists.ts';
import * as hlsSegments from './hls/segments.ts';
import * as supplementalCodecs from './hls/supplemental-codecs.ts';
import * as hlsTags from './hls/tags.ts';
import * as hlsText from './hls/text.ts';
import * as trickPlay from './hls/trick-play.ts';
import * as variants from './hls/variants.ts';
import * as entryDolbyVision from './mp4/dolby-vision.ts';
import * as fragments from './mp4/fragments.ts';
import * as entryHdrMetadata from './mp4/hdr-metadata.ts';
import * as movie from './mp4/movie.ts';
import * as record from './mp4/record.ts';
import * as sampleEntry from './mp4/sample-entry.ts';
import * as size from './mp4/size.ts';
import * as buffers from './ts/buffers.ts';
import * as carriage from './ts/carriage.ts';
import * as descriptors from './ts/descriptors.ts';
import * as tsDolbyVision from './ts/dolby-vision.ts';
import * as green from './ts/green.ts';
import * as programs from './ts/programs.ts';
import * as transport from './ts/transport.ts';
import * as accessUnits from './video/access-units.ts';
import * as devices from './video/devices.ts';
import * as hdrMetadata from './video/hdr-metadata.ts';
import * as level from './video/level.ts';
import * as sps from './video/sps.ts';
import * as timing from './video/timing.ts';
import * as vui from './video/vui.ts';

/** By what they look at, in the order in which they are listed. */
const MODULES = {
  ts: [transport, programs, descriptors, tsDolbyVision, carriage],
  tstd: [buffers],
  green: [green],
  video: [sps, level, vui, accessUnits, timing, devices, hdrMetadata],
  mp4: [movie, sampleEntry, size, record, entryHdrMetadata, entryDolbyVision, fragments],
  dash: [attributes, codecs, dashDolbyVision, colour, hdrSei, profiles, segments],
  hls: [hlsText, hlsTags, hlsSegments, mediaPlaylists, variants, supplementalCodecs, ladder, trickPlay],
};

export type RuleGroup = keyof typeof MODULES;
type ExportsOf<Module> = Module extends unknown ? Module[keyof Module] : never;
export type KnownRule = ExportsOf<(typeof MODULES)[RuleGroup][number]>;

const RULE_GROUPS = Object.keys(MODULES) as RuleGroup[];

export function rulesIn(groups: readonly RuleGroup[] = RULE_GROUPS): KnownRule[] {
  return groups.flatMap((group) => unsortedRules(group).sort((a, b) => (a.id < b.id ? -1 : 1)));
}

function unsortedRules(group: RuleGroup): KnownRule[] {
  return MODULES[group].flatMap((module): KnownRule[] => Object.values(module));
}

let byId: Map<string, KnownRule> | undefined;

export function findRule(id: string): KnownRule | undefined {
  byId ??= new Map(RULE_GROUPS.flatMap(unsortedRules).map((rule) => [rule.id, rule]));
  return byId.get(id);
}
