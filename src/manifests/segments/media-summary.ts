/** Sums up what the samples of one rendition hold. */

import { dolbyVisionCodecs, isDolbyVisionEntry } from '../../containers/mp4/read/dolby-vision.ts';
import { entryCodecs, type SampleEntry } from '../../containers/mp4/read/sample-entry.ts';
import type { FragmentSample } from '../../containers/mp4/read/track-reader.ts';
import type { TrackChecker } from '../../containers/mp4/track.ts';
import { SapMeter } from '../../media/sap-meter.ts';
import { HLG, knownColourOf, sameColour } from '../../video/colour.ts';
import { compatibleBrandOf } from '../../video/dolby-vision.ts';
import type { VideoFormat } from '../../video/format.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import { HDR_SEI_KINDS, sameMessage } from '../../video/hdr-metadata.ts';
import type { Media } from '../dash/signalling.ts';

export interface RenditionMedia {
  actual: Media;
  /** As `fix` leaves it, and as it leaves it if the other renditions rule out its conditional fixes. */
  fixed: Media;
  unconditionallyFixed: Media;
}

const MAX_FORMATS = 64;

export class MediaSummary {
  private track: TrackChecker | undefined;
  private readonly formats: { entry: SampleEntry; format: VideoFormat }[] = [];
  private latest: VideoFormat | undefined;
  private readonly segmentSei: number[] = [];
  private readonly segments = new SapMeter();
  private readonly subsegments = new SapMeter();
  private segmentIsDue = true;

  /** The next sample is the first of a segment. */
  beginSegment(): void {
    this.segmentIsDue = true;
  }

  sample({ accessUnits: [accessUnit], entry }: FragmentSample, startsSubsegment: boolean, track: TrackChecker): void {
    this.track ??= track;
    if (track !== this.track || !accessUnit) return;
    const { format, sei } = accessUnit;
    const starts = startsSubsegment || this.segmentIsDue;
    if (format && format !== this.latest) this.addFormat(entry, format);
    const inBand = HDR_SEI_KINDS.reduce(
      (bits, kind, i) =>
        sei[kind] && sei[kind] !== track.reader.accessUnits?.recordSei[kind] ? bits | (1 << i) : bits,
      0,
    );
    if (starts) this.segmentSei.push(inBand << 2);
    this.segmentSei[this.segmentSei.length - 1] |= inBand;

    this.segments.add(accessUnit, this.segmentIsDue, entry.encrypted);
    this.subsegments.add(accessUnit, starts, entry.encrypted);
    this.segmentIsDue = false;
  }

  /** Undefined when no SPS could be read. */
  media(): RenditionMedia | undefined {
    const { track, formats } = this;
    if (!track || formats.length === 0) return undefined;
    const fixedBy = (method: 'fixedFormat' | 'unconditionallyFixedFormat'): Media => {
      const fixed = formats.map(({ entry, format }) => {
        const plan = track.planOf(entry);
        return { entry: plan.fixed, format: plan.parameterSets[method](format) };
      });
      return this.sumUp(fixed, track);
    };
    return {
      actual: this.sumUp(formats, track),
      fixed: fixedBy('fixedFormat'),
      unconditionallyFixed: fixedBy('unconditionallyFixedFormat'),
    };
  }

  /** A stream that goes to and fro between a few formats must not use up the room for others. */
  private addFormat(entry: SampleEntry, format: VideoFormat): void {
    const { formats } = this;
    const isKnown = formats.some(
      (known) =>
        known.entry === entry &&
        known.format.sps.bytes.equals(format.sps.bytes) &&
        known.format.framePacking === format.framePacking &&
        known.format.lcevc === format.lcevc &&
        known.format.preferredTransfer === format.preferredTransfer &&
        HDR_SEI_KINDS.every((kind) => sameMessage(known.format[kind], format[kind])),
    );
    this.latest = format;
    if (!isKnown && formats.length < MAX_FORMATS) formats.push({ entry, format });
  }

  private sumUp(all: MediaSummary['formats'], track: TrackChecker): Media {
    const { segmentSei } = this;
    const highest = all.reduce((a, b) => (b.format.sps.levelIdc > a.format.sps.levelIdc ? b : a));
    const { dolbyVision, codec, outOfBand, type } = highest.entry;
    const colours = all.map(({ format }) => knownColourOf(format.sps));
    const messages = (kind: keyof HdrSei): object[] =>
      distinct(
        all.flatMap(({ format }) => format[kind] ?? []),
        sameMessage,
      );
    return {
      codecs: entryCodecs(highest.entry, highest.format.sps),
      dolbyVisionCodecs: dolbyVision && dolbyVisionCodecs(dolbyVision, codec, outOfBand),
      dolbyVisionBrand:
        dolbyVision && !isDolbyVisionEntry(type) ? compatibleBrandOf(dolbyVision, highest.format) : undefined,
      isEnhanced: all.some(({ format }) => format.lcevc),
      hasRpu: all.some(({ format }) => format.dolbyVision),
      width: Math.max(...all.map(({ entry }) => entry.width)),
      height: Math.max(...all.map(({ entry }) => entry.height)),
      frameRate: track.log.frameRate,
      frameRates: track.log.frameRates,
      colours: distinct(colours, sameColour),
      hlgSei: all.some(({ format }) => format.preferredTransfer === HLG),
      hdrSei: { masteringDisplay: messages('masteringDisplay'), contentLight: messages('contentLight') },
      sapTypes: { startWithSAP: this.segments.type, subsegmentStartsWithSAP: this.subsegments.type },
      segmentSei,
    };
  }
}

function distinct<T>(items: readonly T[], same: (a: T, b: T) => boolean): T[] {
  return items.filter((item, i) => items.findIndex((other) => same(item, other)) === i);
}
