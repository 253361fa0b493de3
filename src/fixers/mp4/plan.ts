/** Decides, from the opening of a movie, what `fix` does to its init segment. */

import type { EntryPlan } from '../../analysis/mp4/entry-plan.ts';
import { type PlanSetting, planTrack } from '../../analysis/mp4/entry-plan.ts';
import { OpeningChecker } from '../../analysis/mp4/opening.ts';
import type { Settings } from '../../analysis/settings.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { hasSamples } from '../../mp4/fragment.ts';
import type { Track } from '../../mp4/movie.ts';
import { compatibleBrands, type Movie, videoTracks } from '../../mp4/movie.ts';
import type { Item } from '../../mp4/reader.ts';
import type { SampleEntry } from '../../mp4/sample-entry.ts';
import { isOutOfBand, isProfile5 } from '../../mp4/sample-entry.ts';
import type { VideoSample } from '../../mp4/track-reader.ts';
import { TrackReader } from '../../mp4/track-reader.ts';
import { list } from '../../phrases.ts';
import type { Obstacle } from '../../rules/mp4/facts.ts';
import { examineDolbyVision, examineHdrMetadata, refuseColourOfProfile5 } from '../video-options.ts';
import { type MoviePlan, movieFixes, rulesOfMovie } from './movie-fixer.ts';

export interface Mp4FixSetting extends PlanSetting {
  settings: Settings;
  /** Whether the first fragment keeps its number, as in a segment or a live window. */
  keepsNumbering?: boolean;
}

const WHY_NO_BRAND: Record<Obstacle, string> = {
  encrypted: 'encrypted samples cannot be shown to meet an operation point',
  'no samples': 'there is no fragment to show what the video is',
  'ignored rule': 'a rule of the operation point is ignored',
  errors: 'the video meets no operation point even when fixed; run check to see why',
};

/** `opening` has its items in order, with undefined for the end of a file. `listed` has the first samples that the movie box lists. */
export function planMovie(
  movie: Movie,
  opening: readonly (Item | undefined)[],
  setting: Mp4FixSetting,
  notifier: Notifier,
  listed?: ReadonlyMap<Track, VideoSample[]>,
): MoviePlan {
  const { target, keepsNumbering, separateInit } = setting;
  const tracks = videoTracks(movie);
  if (tracks.length === 0)
    notifier.warning('no-video', 'the file has no HEVC or H.264 track; it passes through unchanged');
  for (const entry of tracks.flatMap(({ entries }) => entries)) if (entry) refuseImpossibleOptions(entry, setting);
  const fragments = opening.flatMap((item) => (item?.kind === 'fragment' ? item.fragment : []));
  const entries = new Map(
    tracks.flatMap((track) => {
      const first = fragments.find(({ trafs }) => trafs.some((traf) => traf.track === track && hasSamples(traf)));
      const samples = listed?.get(track) ?? (first ? [...new TrackReader(track).samplesOf(first, true)] : []);
      return [...planTrack(track, samples, setting)];
    }),
  );
  for (const plan of entries.values()) examineOptions(plan, setting, notifier);
  const stated = opening.flatMap((item) =>
    item?.kind === 'box' && item.box.type === 'ftyp' ? compatibleBrands(item.box) : [],
  );
  const fixedEntries = [...entries.values()].map(({ entry, fixed, first }) => ({ entry, fixed, format: first.format }));
  const brands = separateInit
    ? []
    : [
        ...brandFixes(movie, stated, opening, setting, notifier),
        ...target.requests.fixes('fileBrands', { brands: stated, entries: fixedEntries }),
      ];
  const plan = { movie, target, entries, brands, keepsNumbering };
  warnOfWithheldEdits(plan, separateInit, notifier);
  return plan;
}

function brandFixes(
  movie: Movie,
  brands: readonly string[],
  opening: readonly (Item | undefined)[],
  setting: Mp4FixSetting,
  notifier: Notifier,
): MoviePlan['brands'] {
  const [fix] = rulesOfMovie(movie, setting.target)?.fixes('fileType', { brands }) ?? [];
  if (!fix) return [];
  const checker = new OpeningChecker(movie, setting);
  for (const item of opening.slice(opening.findIndex((own) => own?.kind === 'movie') + 1)) {
    if (item) checker.take(item);
    else checker.endFile();
  }
  const obstacle = checker.end();
  if (!obstacle) return [fix];
  notifier.warning('no-brand', `the brand ${list(fix.edit.addBrands)} is not added: ${WHY_NO_BRAND[obstacle]}`);
  return [];
}

function refuseImpossibleOptions(
  { type, codec, outOfBand, encrypted, dolbyVision }: SampleEntry,
  { settings, separateInit }: Mp4FixSetting,
): void {
  const refuse = (message: string): never => {
    throw new HevcSignalError('REFUSED', message);
  };
  const { sampleEntry, colour, hdrSei } = settings;
  const converts = sampleEntry !== undefined && (codec !== 'hevc' || isOutOfBand(sampleEntry) !== outOfBand);
  const flag = [
    colour && '--colour',
    converts && '--sample-entry',
    hdrSei && (hdrSei.masteringDisplay ? '--master-display' : '--max-cll'),
    settings.dolbyVision && !dolbyVision && '--dolby-vision',
  ].find(Boolean);
  if (encrypted && flag) refuse(`the video is encrypted, so ${flag} cannot rewrite it; fix it before it is encrypted`);
  if (!converts) return;
  if (codec !== 'hevc') refuse(`--sample-entry converts between hvc1 and hev1, and the video is ${type}`);
  if (separateInit)
    refuse('--sample-entry has to change the init segment too; join it to the segments, or fix their manifest');
}

function examineOptions(
  { track, entry, first }: EntryPlan,
  { settings, target }: Mp4FixSetting,
  notifier: Notifier,
): void {
  const setting = { settings, notifier, subject: `track ${track.id}`, at: { trackId: track.id } };
  refuseColourOfProfile5(settings, isProfile5(entry, first.format));
  if (first.format) examineHdrMetadata(first.format, target, setting);
  examineDolbyVision(entry.dolbyVision, first, setting);
}

function warnOfWithheldEdits(
  { movie, target, entries }: MoviePlan,
  separateInit: boolean | undefined,
  notifier: Notifier,
): void {
  const plans = [...entries.values()];
  if (separateInit) {
    const needsEdits = plans.some(({ withheld, fixes }) => withheld === 'separate init' || fixes.length > 0);
    const problem = 'the init segment needs fixing too, and --init only reads it';
    if (needsEdits || movieFixes(movie, target).length > 0)
      notifier.warning('init-not-repaired', `${problem}; fix the manifest, or the two joined`);
  } else if (plans.some(({ withheld }) => withheld === 'no samples')) {
    const problem =
      'the parameter sets are left as they are, since the samples that must agree with them are elsewhere';
    notifier.warning('init-alone', `${problem}; fix the manifest, or the init segment and its segments joined`);
  }
}
