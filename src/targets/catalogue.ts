/** Every rule. The modules named here export rules and nothing else. */

import * as entryDolbyVision from '../containers/mp4/rules/dolby-vision.ts';
import * as fragments from '../containers/mp4/rules/fragments.ts';
import * as entryHdrMetadata from '../containers/mp4/rules/hdr-metadata.ts';
import * as movie from '../containers/mp4/rules/movie.ts';
import * as record from '../containers/mp4/rules/record.ts';
import * as sampleEntry from '../containers/mp4/rules/sample-entry.ts';
import * as size from '../containers/mp4/rules/size.ts';
import * as buffers from '../containers/ts/rules/buffers.ts';
import * as carriage from '../containers/ts/rules/carriage.ts';
import * as descriptors from '../containers/ts/rules/descriptors.ts';
import * as tsDolbyVision from '../containers/ts/rules/dolby-vision.ts';
import * as green from '../containers/ts/rules/green.ts';
import * as programs from '../containers/ts/rules/programs.ts';
import * as transport from '../containers/ts/rules/transport.ts';
import * as attributes from '../manifests/dash/rules/attributes.ts';
import * as codecs from '../manifests/dash/rules/codecs.ts';
import * as colour from '../manifests/dash/rules/colour.ts';
import * as dashDolbyVision from '../manifests/dash/rules/dolby-vision.ts';
import * as hdrSei from '../manifests/dash/rules/hdr-sei.ts';
import * as profiles from '../manifests/dash/rules/profiles.ts';
import * as segments from '../manifests/dash/rules/segments.ts';
import * as ladder from '../manifests/hls/rules/ladder.ts';
import * as mediaPlaylists from '../manifests/hls/rules/media-playlists.ts';
import * as hlsSegments from '../manifests/hls/rules/segments.ts';
import * as supplementalCodecs from '../manifests/hls/rules/supplemental-codecs.ts';
import * as hlsTags from '../manifests/hls/rules/tags.ts';
import * as hlsText from '../manifests/hls/rules/text.ts';
import * as trickPlay from '../manifests/hls/rules/trick-play.ts';
import * as variants from '../manifests/hls/rules/variants.ts';
import * as accessUnits from '../rules/video/access-units.ts';
import * as devices from '../rules/video/devices.ts';
import * as hdrMetadata from '../rules/video/hdr-metadata.ts';
import * as level from '../rules/video/level.ts';
import * as sps from '../rules/video/sps.ts';
import * as timing from '../rules/video/timing.ts';
import * as vui from '../rules/video/vui.ts';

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
