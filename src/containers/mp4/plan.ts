/** Decides what `fix` does to an init segment: from a survey of its movie, or else from the opening of that. */

import { refuseIf } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { isNewerCodec } from '../../media/codec-strings.ts';
import { growthByAll } from '../../media/sample-edits.ts';
import type { Settings } from '../../pass/settings.ts';
import { MisleadingOpening } from '../../pass/survey.ts';
import type { EntryPlan, PlanSetting } from '../../pass/track/header-plan.ts';
import { refusalForEntry } from '../../pass/track/refusals.ts';
import { TrackPlan } from '../../pass/track/track-plan.ts';
import { examineHdrMetadata, warnOfDolbyVision } from '../../pass/video-options.ts';
import { list } from '../../phrases.ts';
import type { RuleFix, RuleSet } from '../../rules/rule-set.ts';
import type { Target } from '../../targets/target.ts';
import { BrandChecker, brandFix } from './brand-checker.ts';
import type { BoxField } from './read/box.ts';
import { hasSamples } from './read/fragment.ts';
import type { Movie, Track } from './read/movie.ts';
import { compatibleBrands, firstEntry, videoTracks } from './read/movie.ts';
import type { Item } from './read/reader.ts';
import { entryType } from './read/sample-entry.ts';
import type { VideoSample } from './read/track-reader.ts';
import { TrackReader } from './read/track-reader.ts';
import type { BrandsEdit, Obstacle } from './rules/facts.ts';
import type { Growth } from './write/bit-rate-box.ts';
import { bitRateBox } from './write/bit-rate-box.ts';

export interface Mp4FixSetting extends PlanSetting {
  settings: Settings;
  /** Whether the first fragment keeps its number, as in a segment or a live window. */
  keepsNumbering?: boolean;
  /** Whether the job can start over, and so wants to hear of anything that it would do better with a survey. */
  mayStartOver?: boolean;
}

export interface MovieSoFar {
  movie: Movie;
  /** The name of the file that holds the movie box, in a presentation. */
  file?: string;
  /** The items of its opening in order, with undefined for the end of a file. */
  opening: readonly (Item | undefined)[];
  /** The first samples that the movie box lists. */
  listed?: ReadonlyMap<Track, VideoSample[]>;
}

export interface MoviePlan {
  movie: Movie;
  setting: Mp4FixSetting;
  tracks: readonly TrackPlan[];
  brands: readonly RuleFix<BrandsEdit>[];
  /** Set where the opening alone has decided whether the brand of the target is added. */
  guessedBrand?: 'added' | 'left out';
}

const WHY_NO_BRAND: Record<Obstacle, string> = {
  encrypted: 'encrypted samples cannot be shown to meet an operation point',
  'no samples': 'there is no fragment to show what the video is',
  'ignored rule': 'a rule of the operation point is ignored',
  errors: 'the video meets no operation point even when fixed; run check to see why',
};

/** The rules for what all tracks share are those of the first video track. */
export function rulesOfMovie(movie: Movie, target: Target): RuleSet | undefined {
  const [track] = videoTracks(movie);
  return track && target.rulesToFix(firstEntry(track).codec);
}

export function movieFixes(movie: Movie, target: Target): RuleFix<{ clear: BoxField[] }>[] {
  return videoTracks(movie).flatMap((track) =>
    target.rulesToFix(firstEntry(track).codec).fixes('movie', { movie, track }),
  );
}

export function entryPlans({ tracks }: Pick<MoviePlan, 'tracks'>): EntryPlan[] {
  return tracks.flatMap(({ written }) => [...written.values()]);
}

export function brandsIn(opening: MovieSoFar['opening']): string[] {
  return opening.flatMap((item) =>
    item?.kind === 'box' && item.box.type === 'ftyp' ? compatibleBrands(item.box) : [],
  );
}

export function planMovie(soFar: MovieSoFar, setting: Mp4FixSetting, notifier: Notifier): MoviePlan {
  const { movie, file, opening } = soFar;
  const { target, separateInit, settings } = setting;
  const known = settings.survey?.of(movie, file);
  const tracks = videoTracks(movie).map((track) =>
    planTrack(new TrackPlan(movie, track, { ...setting, known }), soFar),
  );
  const entries = entryPlans({ tracks });
  for (const plan of entries) examineOptions(plan, setting, notifier);
  warnOfOtherVideo(movie, target, notifier);
  const stated = brandsIn(opening);
  const plan: MoviePlan = { movie, setting, tracks, brands: [] };
  if (!separateInit) plan.brands = target.requests.fixes('fileBrands', { brands: stated, entries });
  const brand = separateInit ? undefined : brandFix(movie, target, stated);
  if (brand) {
    const obstacle = known?.isRead ? known.obstacle : obstacleInOpening(soFar, setting);
    if (obstacle)
      notifier.warning('no-brand', `the brand ${list(brand.edit.addBrands)} is not added: ${WHY_NO_BRAND[obstacle]}`);
    else plan.brands = [brand, ...plan.brands];
    if (!known?.isRead) plan.guessedBrand = obstacle ? 'left out' : 'added';
  }
  warnOfWithheldEdits(plan, notifier);
  return plan;
}

function planTrack(plan: TrackPlan, { opening, listed }: MovieSoFar): TrackPlan {
  const { track } = plan;
  const reader = new TrackReader(track);
  const fragments = opening.flatMap((item) => (item?.kind === 'fragment' ? item.fragment : []));
  const first = fragments.find(({ trafs }) => trafs.some((traf) => traf.track === track && hasSamples(traf)));
  const samples = listed?.get(track) ?? (first ? [...reader.samplesOf(first, true)] : []);
  for (const item of opening) if (item?.kind === 'box') plan.takeBox(item.box);
  plan.open(samples);
  for (const entry of listed?.has(track) ? [] : plan.written.values())
    if (bitRateBox(entry.entry)) entry.growth = boundOfGrowth(plan, entry, samples, reader);
  return plan;
}

/** Enough for an AUD, for HDR SEI, and for what the edits add to an SPS. */
const SMALL_UNITS_BYTES = 128;

/** btrt is written ahead of its fragments. If the first of them grows, any sample is taken to gain all that one can. */
function boundOfGrowth(
  track: TrackPlan,
  plan: EntryPlan,
  samples: readonly VideoSample[],
  reader: TrackReader,
): Growth | undefined {
  const setting = { inForce: () => reader.accessUnits?.sets.all() ?? [], report() {} };
  const ofEntry =
    plan.withheld === 'encrypted' || plan.pinned ? [] : samples.filter(({ entry }) => entry === plan.entry);
  const gained = ofEntry
    .flatMap(({ accessUnits }) => accessUnits)
    .reduce((sum, unit) => sum + growthByAll(plan.editsTo(unit, track.setsAreCopies(plan, unit), setting)), 0);
  if (gained <= 0) return undefined;
  const ticks = ofEntry.reduce((sum, { sample }) => sum + sample.duration, 0);
  return {
    perSample: setting.inForce().reduce((sum, { bytes }) => sum + 4 + bytes.length, SMALL_UNITS_BYTES),
    perSecond: ticks && (gained * plan.track.timescale) / ticks,
  };
}

function obstacleInOpening({ movie, opening }: MovieSoFar, setting: Mp4FixSetting): Obstacle | undefined {
  const checker = new BrandChecker(movie, { ...setting, openingOnly: true, isPiped: true });
  for (const item of opening.slice(opening.findIndex((item) => item?.kind === 'movie') + 1)) {
    if (item) checker.take(item);
    else checker.endFile();
  }
  return checker.end();
}

function examineOptions(plan: EntryPlan, setting: Mp4FixSetting, notifier: Notifier): void {
  const { track, entry, evidence, formats, refusal } = plan;
  const { settings, target } = setting;
  const where = { settings, notifier, subject: `track ${track.id}`, at: { trackId: track.id } };
  refuseIf(refusalForEntry(settings, plan, setting));
  if (refusal) throw new MisleadingOpening(refusal);
  if (formats.length > 0) examineHdrMetadata(formats[0], target, where);
  warnOfDolbyVision(entry.dolbyVision, evidence, where);
}

function warnOfOtherVideo(movie: Movie, target: Target, notifier: Notifier): void {
  const other = movie.tracks.find(({ isVideo, entries }) => isVideo && !entries.some(Boolean));
  const type = other?.descriptions.map(entryType).find(isNewerCodec);
  if (type && target.relabelsMedia)
    notifier.warning(
      'other-codec',
      `track ${other?.id} is ${type}, which the options do not reach; it is left as it is`,
    );
  else if (videoTracks(movie).length === 0)
    notifier.warning('no-video', 'the file has no HEVC or H.264 track; it passes through unchanged');
}

function warnOfWithheldEdits(plan: MoviePlan, notifier: Notifier): void {
  const { target, separateInit } = plan.setting;
  const entries = entryPlans(plan);
  for (const { track, keepsLength } of entries.filter(({ leavesEdits }) => leavesEdits))
    notifier.warning('media-kept', `edits that would move the media are left out, as ${keepsLength}`, {
      trackId: track.id,
    });
  if (separateInit) {
    const needsEdits = entries.some(({ withheld, fixes }) => withheld === 'separate init' || fixes.length > 0);
    const problem = 'the init segment needs fixing too, and --init only reads it';
    if (needsEdits || movieFixes(plan.movie, target).length > 0)
      notifier.warning('init-not-repaired', `${problem}; fix the manifest, or the two joined`);
  } else if (entries.some(({ withheld }) => withheld === 'no samples')) {
    const problem =
      'the parameter sets are left as they are, since the samples that must agree with them are elsewhere';
    notifier.warning('init-alone', `${problem}; fix the manifest, or the init segment and its segments joined`);
  }
}
