/** Reads the segments of a Representation of any kind, runs the rules on each, and measures them for the manifest. */

import type { MovieSetting } from '../../containers/mp4/movie-pass.ts';
import { Pass } from '../../pass/pass.ts';
import type { StreamFindings } from '../../pass/stream-findings.ts';
import type { MediaSource } from '../media-source.ts';
import { fileFacts } from '../rules.ts';
import type { Contents } from '../segments/contents.ts';
import type { Delivery } from '../segments/deadlines.ts';
import { averageRate, stallFreeRate } from '../segments/deadlines.ts';
import { Mp4Segments } from '../segments/mp4-segments.ts';
import type { FileOutcome } from '../segments/rendition.ts';
import { listRendition, readRendition } from '../segments/rendition.ts';
import { RenditionSummary, segmentAt } from '../segments/summary.ts';
import { fileKey, fileName } from '../uri.ts';
import { timeOffsetOf } from './addressing.ts';
import type { AdaptationSet, Manifest, Representation } from './manifest.ts';
import { isEncryptedWhole } from './manifest.ts';
import type { TimedFacts } from './rules/facts.ts';
import { attributeOf } from './xml.ts';

/** What the rules on renditions take from the segments. All but `contents` needs every segment of a static manifest. */
export interface Measured {
  representation: Representation;
  contents?: Contents;
  /** In bits a second: the least with which playing does not stall, and the average. */
  rates?: { needed: number; average: number };
  /** For each segment, or each subsegment of a single file: its presentation times, in seconds from the Period's start. */
  shown?: Shown[];
  isSubsegmented?: boolean;
}

export interface Shown {
  earliest: number;
  latest: number;
  end: number;
  /** The duration of its longest sample. */
  frame: number;
}

/** How long the media of a Representation lasts, from its first sample to its last. */
export function secondsOf({ shown }: Measured): number | undefined {
  return shown && shown[shown.length - 1].end - shown[0].earliest;
}

export interface Reading {
  manifest: Manifest;
  set: AdaptationSet;
  source: MediaSource;
  pass: Pass;
  /** For video: the findings of its set, which are opened by its first sample entry, and the setting of its MP4 pass. */
  video?: { findings(): Pick<StreamFindings, 'check'>; part: MovieSetting };
}

export class RepresentationReader {
  readonly summary: RenditionSummary;
  /** An error message, set when a byte range of video cuts a box. Such a range cannot be moved, so `fix` refuses. */
  strayRange: string | undefined;
  private readonly representation: Representation;
  private readonly reading: Reading;
  private readonly isKnown: boolean;
  private isSound = true;

  constructor(representation: Representation, reading: Reading) {
    const { pass, source } = reading;
    // Cached summaries hold no findings, and an operation point needs those, so then the video is read again.
    const known =
      reading.video && pass.target.points.length > 0 ? undefined : pass.settings.summaries?.of(representation, source);
    this.representation = representation;
    this.reading = reading;
    this.isKnown = known !== undefined;
    this.summary = known ?? new RenditionSummary(pass.settings.duration !== undefined);
  }

  /** Yields now and then. */
  *read(): Generator<void, Measured> {
    if (!this.isKnown) yield* this.readFiles();
    return this.measure();
  }

  /** Of files that are not MP4, or lie beyond `--duration`, it only finds the sizes. */
  private *readFiles(): Generator<void> {
    const { representation, summary } = this;
    const { pass, source, video } = this.reading;
    const isMp4 = video !== undefined || /mp4|3gp/i.test(this.mimeType);
    const seen = new Set<string>();
    if (isMp4 && !isEncryptedWhole(representation)) {
      // Only video is fixed, so nothing in other media is a reason to refuse.
      const part = video ? pass : new Pass(pass.settings, { format: 'dash', isPresentation: true });
      const reader = new Mp4Segments({ summary, part: video?.part ?? {}, openPart: () => part });
      yield* readRendition(representation, source, reader, (outcome) => {
        if (pass.settings.duration !== undefined) seen.add(outcome.file.url.href);
        this.checkFile(outcome);
      });
      if (!reader.hasEnough) return;
    }
    listRendition(
      representation,
      source,
      (outcome) => this.checkFile(outcome),
      ({ url }) => seen.has(url.href),
    );
  }

  /** Runs the rules on each media segment. */
  private measure(): Measured {
    const { representation, summary } = this;
    const { manifest, set, pass } = this.reading;
    const isWhole = this.isSound && pass.settings.duration === undefined;
    const isPlayed = set.kind !== 'other';
    const offset = timeOffsetOf(representation);
    const [deliveries, shown]: [Delivery[], Shown[]] = [[], []];
    let [count, isSubsegmented] = [0, false];
    let previous: TimedFacts | undefined;
    for (const { segment, content, delivery } of this.segments()) {
      const { timing } = segment;
      const before = previous?.segment.timing;
      const followsOn = timing && before ? timing.start < before.start + before.duration + 1e-3 : segment.isSubsegment;
      const facts = {
        segment,
        content,
        previous: followsOn ? previous && { ...previous, previous: undefined } : undefined,
        isPlayed,
      };
      if (previous) this.checkSegment(previous, !followsOn);
      previous = facts;
      count++;
      isSubsegmented ||= segment.isSubsegment;
      const { earliest, latest = 0, first = 0, end = 0, longest: frame = 0 } = content?.times ?? {};
      if (earliest !== undefined)
        shown.push({
          earliest: earliest - offset,
          latest: latest - offset,
          end: earliest - offset + end - first,
          frame,
        });
      // A file may also hold the media of other Periods.
      const last = shown.at(-1);
      const isOutside =
        segment.isSubsegment && last && (last.end <= 0 || last.earliest >= (representation.duration ?? Infinity));
      if (delivery && !isOutside) deliveries.push(delivery);
    }
    if (previous) this.checkSegment(previous, isWhole && !representation.dynamic);

    const measured: Measured = { representation, contents: summary.contents, isSubsegmented };
    if (!isWhole || representation.dynamic || !isPlayed) return measured;
    const wait = manifest.minBufferTime || deliveries.reduce((longest, { duration }) => Math.max(longest, duration), 0);
    const rates = { needed: stallFreeRate(deliveries, wait), average: averageRate(deliveries) };
    return {
      ...measured,
      rates: Number.isFinite(rates.needed + rates.average) ? rates : undefined,
      shown: count > 0 && shown.length === count ? shown : undefined,
    };
  }

  private get mimeType(): string {
    const [, set, element] = this.representation.levels;
    return attributeOf(element, 'mimeType') ?? attributeOf(set, 'mimeType') ?? '';
  }

  /** The media segments in order, or the subsegments of a file for which the manifest lists none. */
  private *segments(): Generator<Pick<TimedFacts, 'segment' | 'content'> & { delivery?: Delivery }> {
    const { representation, summary } = this;
    const { source } = this.reading;
    for (const { url, role, starts: [start] = [], timing } of representation.segments(source)) {
      if (role !== 'media') continue;
      const file = summary.files.get(fileKey(url));
      const listed = start && file && segmentAt(file, start.offset);
      const contents = !start && file?.segments.length ? file.segments : [listed];
      const duration = timing?.duration ?? representation.duration ?? 0;
      for (const content of contents) {
        const segment = { uri: fileName(url), url, duration, timing, isSubsegment: !start };
        const { times, deadlines } = content ?? {};
        if (times?.end !== undefined && deadlines)
          yield { segment, content, delivery: { first: times.first, duration: times.end - times.first, deadlines } };
        else {
          // Without the times of its samples, a segment is taken to be needed whole by its end.
          const bytes = Math.min(start?.end ?? Infinity, source.sizeOf(url) ?? 0) - (start?.offset ?? 0);
          const isTimed = duration > 0 && (timing !== undefined || !start);
          yield {
            segment,
            content,
            delivery: isTimed ? { first: 0, duration, deadlines: [duration, bytes] } : undefined,
          };
        }
      }
    }
  }

  private checkSegment(facts: TimedFacts, endsRun: boolean): void {
    const { pass, source } = this.reading;
    if (!facts.content?.times) return;
    const uri = source.nameOf(facts.segment.url);
    const at = { ...this.representation.place, segment: uri };
    pass.findings.check('timedSegment', { ...facts, segment: { ...facts.segment, uri }, endsRun }, at);
  }

  private checkFile(outcome: FileOutcome): void {
    const { pass, video } = this.reading;
    const facts = fileFacts(outcome, /mp2t/i.test(this.mimeType) ? 'ts' : 'mp4');
    const { name, problem, strayRange } = facts;
    (video?.findings() ?? pass.findings).check('segment', facts, { ...this.representation.place, segment: name });
    this.isSound &&= !problem && !strayRange;
    if (!video) return;
    this.strayRange ??= strayRange && `line ${outcome.stray?.line}: ${strayRange}; package the media again`;
    pass.refuse(problem ? `${name}: ${problem}` : this.strayRange);
  }
}
