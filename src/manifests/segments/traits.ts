/** What a manifest or a playlist may say of one format of video. */

import type { NewerEntry } from '../../containers/mp4/read/newer-entry.ts';
import type { NewerCodec } from '../../media/codec-strings.ts';
import { isNewerCodec } from '../../media/codec-strings.ts';
import { dolbyVisionCodecs } from '../../media/entry-types.ts';
import { shownSize } from '../../media/shown-size.ts';
import type { Dimensions, VideoEntry, VideoTrack } from '../../media/track.ts';
import { entryCodecs } from '../../media/track.ts';
import type { EntryPlan } from '../../pass/track/entry-plan.ts';
import type { Codec } from '../../video/codec.ts';
import { CODECS } from '../../video/codec.ts';
import { effectiveTransfer, HLG, knownColourOf, NO_COLOUR, PQ } from '../../video/colour.ts';
import type { DolbyVisionRecord } from '../../video/dolby-vision.ts';
import { compatibleBrandOf, isProfile5 } from '../../video/dolby-vision.ts';
import type { VideoFormat } from '../../video/format.ts';
import { codecsOf } from '../../video/format.ts';
import type { ColourDescription } from '../../video/vui.ts';
import type { SegmentFormat } from './formats.ts';

export interface VideoTraits extends Dimensions {
  codec: Codec | NewerCodec;
  container: SegmentFormat;
  /** RFC 6381. */
  codecs: string;
  /** `brand` is that of a compatible base layer, if the record agrees with the video. */
  dolbyVision?: DolbyVisionRecord & { codecs: string; brand?: string };
  /** Whether it is Dolby Vision profile 5, by its record or by its RPUs. */
  isProfile5: boolean;
  /** For a newer codec the level is 0, and its codec string tells. */
  levelIdc: number;
  highTier: boolean;
  /** The size in the sample entry, and the sample aspect ratio. */
  entrySize: Dimensions;
  sar: readonly [number, number];
  /** The display size: after the sample entry's crop, the pixel aspect ratio and the track's rotation. */
  display: Dimensions;
  colour: ColourDescription;
  /** transfer_characteristics as the alternative transfer SEI overrides it. */
  transfer: number;
}

/** What an MP4 track, or the PMT of a transport stream, says of the video. */
export interface Carrier {
  entry?: VideoEntry;
  track?: VideoTrack;
  dolbyVision?: DolbyVisionRecord;
  /** The planned edits to the sample entry. Call it only once the whole track has been read. */
  plan?(): EntryPlan;
}

const sizeOf = ({ width, height }: Dimensions): Dimensions => ({ width, height });

export function traitsOf(format: VideoFormat, carrier: Carrier): VideoTraits {
  const { sps } = format;
  const { codec, levelIdc } = sps;
  const { entry, track, dolbyVision = entry?.dolbyVision } = carrier;
  return {
    ...sizeOf(sps),
    codec,
    container: entry ? 'mp4' : 'ts',
    codecs: entry ? entryCodecs(entry, sps) : codecsOf(sps, CODECS[codec].entries.plain.outOfBand),
    dolbyVision: dolbyVision && {
      ...dolbyVision,
      codecs: dolbyVisionCodecs(dolbyVision, codec, entry?.outOfBand ?? true),
      brand: compatibleBrandOf(dolbyVision, format),
    },
    isProfile5: isProfile5(dolbyVision, format),
    levelIdc,
    highTier: sps.codec === 'hevc' && sps.ptl.highTier,
    entrySize: sizeOf(entry ?? sps),
    sar: entry?.pixelAspect ?? sps.vui?.aspectRatio?.sar ?? [1, 1],
    display: shownSize(sps, track, entry),
    colour: knownColourOf(sps),
    transfer: effectiveTransfer(format),
  };
}

export function traitsOfEntry(entry: NewerEntry): VideoTraits {
  const { codec, codecs, colour = NO_COLOUR, pixelAspect = [1, 1] } = entry;
  const { colourPrimaries, transferCharacteristics, matrixCoefficients } = colour;
  return {
    ...sizeOf(entry),
    codec,
    container: 'mp4',
    codecs,
    isProfile5: false,
    levelIdc: 0,
    highTier: false,
    entrySize: sizeOf(entry),
    sar: pixelAspect,
    display: shownSize(entry, { entries: [] }, entry),
    colour: { colourPrimaries, transferCharacteristics, matrixCoefficients },
    transfer: transferCharacteristics,
  };
}

/** Whether it is AV1, VP9 or VVC, of which only the sample entry is read. */
export const isNewer = ({ codecs }: Pick<VideoTraits, 'codecs'>): boolean => isNewerCodec(codecs);

export function ofHighestLevel(video: readonly VideoTraits[]): VideoTraits {
  return video.reduce((a, b) => (b.levelIdc > a.levelIdc ? b : a));
}

/** Whether the alternative transfer SEI says HLG, over another transfer in the VUI. */
export function isHlgBySei({ transfer, colour }: VideoTraits): boolean {
  return transfer === HLG && colour.transferCharacteristics !== HLG;
}

export type VideoRange = 'SDR' | 'HLG' | 'PQ';

/** In order of precedence, for video that mixes ranges. */
export const RANGES = ['PQ', 'HLG', 'SDR'] as const;

/** RFC 8216bis 4.4.6.2: the values of transfer_characteristics that each range stands for. */
export const TRANSFERS: Record<VideoRange, number[]> = { SDR: [1, 6, 13, 14, 15], PQ: [PQ], HLG: [HLG] };

/** Undefined for video that states no transfer, or one that has no range. */
export function rangeOf({ isProfile5, transfer }: VideoTraits): VideoRange | undefined {
  return isProfile5 ? 'PQ' : RANGES.find((range) => TRANSFERS[range].includes(transfer));
}
