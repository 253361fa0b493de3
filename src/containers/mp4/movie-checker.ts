/** Checks one movie box, and the indexes and fragments that follow it. */

import type { Place } from '../../events.ts';
import type { Plots } from '../../media/plots.ts';
import type { FindingsByOperationPoint } from '../../pass/stream-findings.ts';
import type { TrackPlanSetting } from '../../pass/track/track-plan.ts';
import type { Facts, Subject } from '../../rules/rule.ts';
import { Subsegments } from './indexes.ts';
import type { BoxHeader } from './read/box.ts';
import type { Fragment } from './read/fragment.ts';
import { firstEntry, isEncrypted, type Movie, videoTracks } from './read/movie.ts';
import { boxBegunBy, type Item } from './read/reader.ts';
import { readSegmentIndex } from './read/segment-index.ts';
import type { FragmentSample } from './read/track-reader.ts';
import type { Obstacle } from './rules/facts.ts';
import { SequenceNumbers } from './sequence-numbers.ts';
import type { TrackSetting } from './track.ts';
import { TrackChecker } from './track.ts';

export interface MovieSetting
  extends TrackPlanSetting,
    Pick<TrackSetting, 'openingOnly' | 'isPiped' | 'duration' | 'blocked' | 'refuse'> {
  /** Whether fragments need only be consecutive, as in a segment or a live window. */
  keepsNumbering?: boolean;
  /** In a presentation, where the movie is. */
  place?: Place;
  plots?: Plots;
  findingsFor(codec: string, place: Place): FindingsByOperationPoint;

  onSample?(sample: FragmentSample, startsSegment: boolean, track: TrackChecker): void;
}

export class MovieChecker {
  readonly movie: Movie;
  readonly tracks: TrackChecker[];
  /** Names the file that is being read. */
  file: Place;
  private readonly setting: MovieSetting;
  /** Those of its tracks, which may share them. */
  private readonly findings: FindingsByOperationPoint[];
  private readonly numbers: SequenceNumbers;
  private readonly subsegments = new Subsegments((subsegment, { box }) => this.check('subsegment', subsegment, box));

  constructor(movie: Movie, setting: MovieSetting, file: Place = {}) {
    this.movie = movie;
    this.setting = setting;
    this.file = file;
    this.numbers = new SequenceNumbers(setting.keepsNumbering);
    this.tracks = videoTracks(movie).map((track) => {
      const place = { ...setting.place, trackId: track.id };
      const moviePlace = { ...this.placeOf(movie.box), ...place };
      const findings = setting.findingsFor(firstEntry(track).codec, place);
      return new TrackChecker({ ...setting, movie, track, place, moviePlace }, findings);
    });
    this.findings = [...new Set(this.tracks.map((track) => track.findings))];
  }

  /** Takes each item after the movie box. `starting` are the tracks for which a fragment starts a segment. */
  take(item: Item, starting: readonly number[]): void {
    const box = boxBegunBy(item);
    if (box) this.subsegments.item(item, box.start);
    if (item.kind === 'box') for (const { plan } of this.tracks) plan.takeBox(item.box);
    if (item.kind === 'fragment') this.takeFragment(item.fragment, starting);
    if (item.kind !== 'box' || item.box.type !== 'sidx') return;
    const index = readSegmentIndex(item.box);
    this.check('segmentIndex', { index, movie: this.movie }, item.box);
    this.subsegments.follow(index);
  }

  /** Whether the duration has been read. */
  get hasEnough(): boolean {
    const { tracks, setting } = this;
    return tracks.length === 0 ? setting.duration !== undefined : tracks.some((track) => track.hasEnough);
  }

  /** What keeps the movie from an operation point once it is fixed, going by what has been read. */
  get obstacle(): Obstacle | undefined {
    const { tracks } = this;
    if (tracks.some(({ reader }) => isEncrypted(reader.track))) return 'encrypted';
    if (tracks.every(({ reader }) => reader.number === 0)) return 'no samples';
    const lacksSamples = ({ plan }: TrackChecker): boolean =>
      [...plan.written.values()].some(({ withheld }) => withheld === 'no samples');
    if (this.setting.openingOnly && tracks.some(lacksSamples)) return 'no samples';
    const reachable = tracks.map(({ findings, log, setting }) =>
      log.info.pictures > 0 && log.firstFormat ? findings.reachable(setting.place) : [],
    );
    if (reachable.some(({ length }) => length === 0)) return 'errors';
    return reachable.some((candidates) => candidates.every(({ waived }) => waived)) ? 'ignored rule' : undefined;
  }

  endFile(): void {
    if (!this.hasEnough) this.subsegments.endFile();
  }

  /** A file is missing or unreadable, so the next need not follow on from the one before. */
  skipFile(): void {
    this.numbers.interrupt();
    for (const { log } of this.tracks) log.interrupt();
  }

  private placeOf({ start }: BoxHeader): Place {
    return Object.assign({}, this.setting.place, this.file, { offset: start });
  }

  /** What is wrong with the file is wrong for each of its video tracks, and is found once. */
  private check<On extends Subject>(subject: On, facts: Facts[On], box: BoxHeader): void {
    for (const findings of this.findings) findings.check(subject, facts, this.placeOf(box), this.setting.blocked);
  }

  private takeFragment(fragment: Fragment, starting: readonly number[]): void {
    this.check('fragment', this.numbers.next(fragment), fragment.moof);
    for (const track of this.tracks) {
      const startsSegment = starting.includes(track.reader.track.id);
      const skipper = track.plan.isOpen && !this.setting.onSample ? track.skipperAt(this.file) : undefined;
      let samples: Iterable<FragmentSample> = track.reader.samplesOf(fragment, startsSegment, skipper);
      if (!track.plan.isOpen) {
        const first = [...samples];
        if (first.length === 0) continue;
        track.plan.open(first);
        samples = first;
      }
      for (const sample of samples) {
        if (track.hasEnough) break;
        track.sample(sample, this.file);
        this.setting.onSample?.(sample, startsSegment && sample.first, track);
      }
    }
  }
}
