/** Reads the segments of one Representation through the file rules, and sums up what they hold. */
import { NumberQueue } from '../../bits/number-queue.ts';
import { type ByteRange, filesOf, type Listing, type SegmentFile } from '../../dash/addressing.ts';
import type { Representation } from '../../dash/manifest.ts';
import type { Media } from '../../dash/signalling.ts';
import { attempt, HevcSignalError } from '../../errors.ts';
import { dolbyVisionCodecs } from '../../mp4/dolby-vision.ts';
import { entryCodecs, type SampleEntry } from '../../mp4/sample-entry.ts';
import type { FragmentSample } from '../../mp4/track-reader.ts';
import { segmentRules } from '../../rules/ts26116/manifest.ts';
import { colourOf, HLG, sameColour } from '../../video/colour.ts';
import type { VideoFormat } from '../../video/format.ts';
import { isRasl } from '../../video/hevc/slice.ts';
import { isRandomAccess } from '../../video/picture.ts';
import { HDR_SEI_KINDS } from '../../video/sei.ts';
import type { Dossier } from '../dossier.ts';
import { Mp4Analysis } from '../mp4/analysis.ts';
import type { TrackJudge } from '../mp4/track.ts';
import type { Verdicts } from '../verdicts.ts';

/** The files of a presentation. */
export interface MediaSource extends Listing {
  /** Its name in a report. */
  nameOf(url: URL): string;
  /** Each chunk is valid until the next. */
  chunks(url: URL): Iterable<Buffer>;
  /** Where a range of the manifest lies, if the files have been repaired since it was written. */
  moved?(range: ByteRange): ByteRange;
}

/** The media as it is, and as `fix` would leave it. */
export interface MediaFindings {
  actual: Media;
  mended: Media;
}

const MAX_FORMATS = 64;

class MediaSurvey {
  private judge: TrackJudge | undefined;
  private readonly formats: { entry: SampleEntry; format: VideoFormat }[] = [];
  private readonly segmentSei: number[] = [];
  private sapType = 1;
  private leading = false;

  sample({ pictures: [picture], entry }: FragmentSample, startsSegment: boolean, judge: TrackJudge): void {
    this.judge ??= judge;
    if (judge !== this.judge || !picture) return;
    const { format, sei, firstSlice, codec } = picture;
    if (format && format !== this.formats.at(-1)?.format && this.formats.length < MAX_FORMATS)
      this.formats.push({ entry, format });
    const inBand = HDR_SEI_KINDS.reduce(
      (bits, kind, i) => (sei[kind] && sei[kind] !== judge.reader.pictures?.declared[kind] ? bits | (1 << i) : bits),
      0,
    );
    if (startsSegment || this.segmentSei.length === 0) this.segmentSei.push(inBand << 2);
    this.segmentSei[this.segmentSei.length - 1] |= inBand;

    // ISO/IEC 14496-12 Annex I: the pictures that lead the first one decide the type of access point.
    const isLeading = codec === 'hevc' && firstSlice.type >= 6 && firstSlice.type <= 9;
    this.leading = startsSegment || (this.leading && isLeading);
    const opaque = entry.encrypted && picture.marked;
    if (startsSegment && !isRandomAccess(picture) && !opaque) this.sapType = 0;
    else if (this.sapType > 0 && startsSegment && !picture.irap) this.sapType = 3;
    else if (this.sapType > 0 && this.leading && isLeading)
      this.sapType = Math.max(this.sapType, isRasl(firstSlice.type) ? 3 : 2);
  }

  media(mended: boolean): Media | undefined {
    const { judge, sapType, segmentSei } = this;
    if (!judge || this.formats.length === 0) return undefined;
    const all = this.formats.map((own) =>
      mended ? { entry: judge.mendedEntry(own.entry), format: judge.repaired(own.entry, own.format) } : own,
    );
    const highest = all.reduce((a, b) => (b.format.sps.levelIdc > a.format.sps.levelIdc ? b : a));
    const { dolbyVision, codec, outOfBand } = highest.entry;
    const colours = all.map(({ format }) => colourOf(format.sps));
    const first = <Kind extends (typeof HDR_SEI_KINDS)[number]>(kind: Kind): VideoFormat[Kind] | undefined =>
      all.find(({ format }) => format[kind])?.format[kind];
    return {
      codecs: entryCodecs(highest.entry, highest.format.sps),
      dolbyVisionCodecs: dolbyVision && dolbyVisionCodecs(dolbyVision, codec, outOfBand),
      width: Math.max(...all.map(({ entry }) => entry.width)),
      height: Math.max(...all.map(({ entry }) => entry.height)),
      frameRate: judge.log.frameRate,
      colours: colours.filter((colour, i) => colours.findIndex((other) => sameColour(colour, other)) === i),
      hlgSei: all.some(({ format }) => format.preferredTransfer === HLG),
      hdrSei: { masteringDisplay: first('masteringDisplay'), contentLight: first('contentLight') },
      sapType,
      segmentSei,
    };
  }
}

export interface MediaSetting {
  dossier: Dossier;
  source: MediaSource;
  verdictsFor(codec: string): Verdicts;
  /** The verdicts for what is wrong before any codec is known. */
  verdicts(): Verdicts;
}

/** Yields after each chunk, so that its driver can attend to other things. */
export function* readMedia(
  representation: Representation,
  setting: MediaSetting,
): Generator<void, MediaFindings | undefined> {
  const { dossier, source, verdictsFor } = setting;
  const { place, dynamic } = representation;
  const survey = new MediaSurvey();
  let boxes = new NumberQueue();
  const analysis = new Mp4Analysis(dossier, {
    place,
    verdictsFor,
    keepsNumbering: dynamic,
    onSample: (sample, startsSegment, judge) => survey.sample(sample, startsSegment, judge),
    onBox: (start) => boxes.push(start),
  });

  /** Returns what is wrong with the file, if anything. */
  function* read({ url }: SegmentFile): Generator<void, string | undefined> {
    if (!source.exists(url)) return 'the segment is missing';
    let length = 0;
    boxes = new NumberQueue();
    analysis.beginFile(source.nameOf(url));
    for (const chunk of source.chunks(url)) {
      const problem = attempt(() => analysis.push(chunk));
      if (problem instanceof HevcSignalError) return problem.message;
      length += chunk.length;
      yield;
    }
    boxes.push(length);
    const problem = attempt(() => analysis.endFile());
    return problem instanceof HevcSignalError ? problem.message : length === 0 ? 'the segment is empty' : undefined;
  }

  const isBoundary = (offset: number): boolean => boxes.at(Math.max(0, boxes.countUpTo(offset) - 1)) === offset;
  const isStray = ({ first, last }: ByteRange): boolean =>
    !isBoundary(first) || (last !== undefined && !isBoundary(last + 1));
  let initFailed = false;
  for (const file of filesOf(representation, source, () => {})) {
    if (file.role === 'index' || file.role === 'other') continue;
    const name = source.nameOf(file.url);
    const expired = dynamic && file.role === 'media' && !source.exists(file.url);
    const skipped: boolean = expired || (initFailed && source.exists(file.url));
    const problem: string | undefined = skipped ? undefined : yield* read(file);
    if (skipped || problem) analysis.skipFile();
    initFailed ||= problem !== undefined && !analysis.hasMovie;
    const stray = file.ranges.find((range) => isStray(source.moved?.(range) ?? range));
    const ranges =
      skipped || problem || file.ranges.length === 0
        ? {}
        : { strayRange: stray && `@${stray.attribute} ${stray.first}-${stray.last ?? ''}` };
    setting.verdicts().judge(segmentRules, { name, problem, ...ranges }, { ...place, segment: name });
  }
  if (!analysis.hasMovie) return undefined;
  analysis.end();
  const [actual, mended] = [survey.media(false), survey.media(true)];
  return actual && mended && { actual, mended };
}
