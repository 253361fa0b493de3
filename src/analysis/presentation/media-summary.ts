/** Sums up what the samples of one rendition hold. */

import { dolbyVisionCodecs } from '../../mp4/dolby-vision.ts';
import { entryCodecs, type SampleEntry } from '../../mp4/sample-entry.ts';
import type { FragmentSample } from '../../mp4/track-reader.ts';
import type { Media } from '../../presentation/dash/signalling.ts';
import { isRap } from '../../video/access-unit.ts';
import { colourOf, HLG, sameColour } from '../../video/colour.ts';
import type { VideoFormat } from '../../video/format.ts';
import { isRasl } from '../../video/hevc/slice.ts';
import { HDR_SEI_KINDS } from '../../video/sei.ts';
import type { EntryPlan } from '../mp4/entry-plan.ts';
import type { TrackChecker } from '../mp4/track.ts';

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
  private readonly segmentSei: number[] = [];
  private sapType = 1;
  private leading = false;

  sample({ accessUnits: [accessUnit], entry }: FragmentSample, startsSegment: boolean, track: TrackChecker): void {
    this.track ??= track;
    if (track !== this.track || !accessUnit) return;
    const { format, sei, firstSlice, codec } = accessUnit;
    if (format && format !== this.formats.at(-1)?.format && this.formats.length < MAX_FORMATS)
      this.formats.push({ entry, format });
    const inBand = HDR_SEI_KINDS.reduce(
      (bits, kind, i) =>
        sei[kind] && sei[kind] !== track.reader.accessUnits?.recordSei[kind] ? bits | (1 << i) : bits,
      0,
    );
    if (startsSegment || this.segmentSei.length === 0) this.segmentSei.push(inBand << 2);
    this.segmentSei[this.segmentSei.length - 1] |= inBand;

    // ISO/IEC 14496-12 Annex I: the pictures that lead the first one decide the type of access point.
    const isLeading = codec === 'hevc' && firstSlice.type >= 6 && firstSlice.type <= 9;
    this.leading = startsSegment || (this.leading && isLeading);
    const opaque = entry.encrypted && accessUnit.containerRap;
    if (startsSegment && !isRap(accessUnit) && !opaque) this.sapType = 0;
    else if (this.sapType > 0 && startsSegment && !accessUnit.irap) this.sapType = 3;
    else if (this.sapType > 0 && this.leading && isLeading)
      this.sapType = Math.max(this.sapType, isRasl(firstSlice.type) ? 3 : 2);
  }

  /** Undefined when no SPS could be read. */
  media(): RenditionMedia | undefined {
    const { track, formats } = this;
    if (!track || formats.length === 0) return undefined;
    const fixedBy = (method: 'fixedFormat' | 'unconditionallyFixedFormat'): Media => {
      const fixed = formats.map(({ entry, format }) => {
        const plan = track.plans?.get(entry) as EntryPlan;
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

  private sumUp(all: MediaSummary['formats'], track: TrackChecker): Media {
    const { sapType, segmentSei } = this;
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
      frameRate: track.log.frameRate,
      colours: colours.filter((colour, i) => colours.findIndex((other) => sameColour(colour, other)) === i),
      hlgSei: all.some(({ format }) => format.preferredTransfer === HLG),
      hdrSei: { masteringDisplay: first('masteringDisplay'), contentLight: first('contentLight') },
      sapType,
      segmentSei,
    };
  }
}
