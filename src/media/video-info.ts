/** What `inspect` says of a video stream. */

import type { Place } from '../events.ts';
import type { Codec } from '../video/codec.ts';
import { colourOf } from '../video/colour.ts';
import { compatibilityIdOf, levelFor } from '../video/dolby-vision.ts';
import { hdrWcgIdcOf, hdrWcgReason } from '../video/dynamic-range.ts';
import { codecsOf, describeProfile, type VideoFormat, vuiFrameRate } from '../video/format.ts';
import { type ContentLight, type MasteringDisplay, masteringPrimariesName } from '../video/hdr-metadata.ts';
import type { LayerKind } from '../video/rpu.ts';
import type { Window } from '../video/sequence.ts';
import type { ColourDescription } from '../video/vui.ts';
import { shownSize } from './shown-size.ts';
import { type Dimensions, entryCodecs, type VideoEntry, type VideoTrack } from './track.ts';

/** What is absent, or cannot be read, is null. */
export interface FormatInfo {
  /** RFC 6381. */
  codecs: string | null;
  /** Profile, tier and level in words. */
  profile: string | null;
  /** After cropping. */
  width: number | null;
  height: number | null;
  bitDepthLuma: number | null;
  bitDepthChroma: number | null;
  /** From the VUI; 2 when it is silent. */
  colourPrimaries: number | null;
  transferCharacteristics: number | null;
  matrixCoefficients: number | null;
  fullRange: boolean | null;
  preferredTransferCharacteristics: number | null;
  masteringDisplay: MasteringDisplay | null;
  /** The name of its primaries and white point, if they are a known set. */
  masteringPrimaries: string | null;
  contentLight: ContentLight | null;
  hdr10Plus: boolean;
  dolbyVision: boolean;
  /** The value that the bitstream calls for; null for H.264. */
  hdrWcgIdc: number | null;
  hdrWcgReason: string | null;
}

export interface DolbyVisionInfo {
  profile: number | null;
  level: number | null;
  compatibilityId: number | null;
  enhancementLayer: boolean;
}

/** What the container states: in colr, mdcv and clli, and in a Dolby Vision record or descriptor. */
interface SignalledInfo {
  /** One for each colr box with code points. QuickTime's form has no range. */
  signalledColours: (ColourDescription & { fullRange: boolean | null })[];
  signalledMasteringDisplay: MasteringDisplay | null;
  signalledContentLight: ContentLight | null;
  signalledDolbyVision: DolbyVisionInfo | null;
}

/** How the container has its pictures shown. */
interface ShownInfo {
  /** The size in the sample entry and in tkhd; in Matroska, the pixel size and the display size. */
  signalledSize: Dimensions | null;
  presentationSize: Dimensions | null;
  /** With the container's crop, in square samples, and turned as the track says. */
  shownSize: Dimensions | null;
}

/** What the Dolby Vision RPUs say beyond the record. */
interface RpuInfo {
  /** Whether the enhancement layer is minimal or full. */
  enhancementLayerType: LayerKind | null;
  /** The first few different active areas, as offsets from the edges of the picture. */
  activeAreas: Window[];
}

/** A video stream, described by its first format. */
export interface VideoInfo
  extends FormatInfo,
    SignalledInfo,
    ShownInfo,
    RpuInfo,
    Pick<Place, 'pid' | 'trackId' | 'period' | 'adaptationSet' | 'representation' | 'playlist'> {
  codec: Codec;
  frameRate: number | null;
  /** The value in the first PMT. */
  signalledHdrWcgIdc: number | null;
  /** The Dolby Vision record that the RPUs, the VUI, the picture size and the frame rate call for. */
  dolbyVisionConfiguration: DolbyVisionInfo | null;
  pictures: number;
  /** For a temporal layer: the PID of its base, and the TemporalIds that it carries. */
  layer?: { basePid: number; temporalIdMin: number; temporalIdMax: number };
  /** Set if the frame rate changes: each that the stream has had, in ascending order. */
  frameRates?: number[];
  /** Set for a DASH Representation that is only for fast forward and rewind. */
  trickMode?: true;
  /** The later formats of the stream, a hundred at most. */
  changes: (FormatInfo & { at: Place })[];
}

export function formatInfo(format: VideoFormat | undefined, sampleEntry?: VideoEntry): FormatInfo {
  const sps = format?.sps;
  const colour = sps && colourOf(sps);
  const hevc = sps?.codec === 'hevc' ? format : undefined;
  return {
    codecs: sps ? (sampleEntry ? entryCodecs(sampleEntry, sps) : codecsOf(sps)) : null,
    profile: sps ? describeProfile(sps) : null,
    width: sps?.width ?? null,
    height: sps?.height ?? null,
    bitDepthLuma: sps?.bitDepthLuma ?? null,
    bitDepthChroma: sps?.bitDepthChroma ?? null,
    colourPrimaries: colour?.colourPrimaries ?? null,
    transferCharacteristics: colour?.transferCharacteristics ?? null,
    matrixCoefficients: colour?.matrixCoefficients ?? null,
    fullRange: sps ? (sps.vui?.signalType?.fullRange ?? false) : null,
    preferredTransferCharacteristics: format?.preferredTransfer ?? null,
    masteringDisplay: format?.masteringDisplay ?? null,
    masteringPrimaries: (format?.masteringDisplay && masteringPrimariesName(format.masteringDisplay)) ?? null,
    contentLight: format?.contentLight ?? null,
    hdr10Plus: format?.hdr10Plus ?? false,
    dolbyVision: format?.dolbyVision !== undefined,
    hdrWcgIdc: hevc ? hdrWcgIdcOf(hevc) : null,
    hdrWcgReason: hevc ? hdrWcgReason(hevc) : null,
  };
}

export function dolbyVisionInfo(
  format: VideoFormat | undefined,
  frameRate: number | undefined,
): DolbyVisionInfo | null {
  if (!format?.dolbyVision) return null;
  const { profile = null, enhancementLayer } = format.dolbyVision;
  const level = (frameRate && levelFor(format.sps, frameRate)) || null;
  return { profile, level, compatibilityId: compatibilityIdOf(format) ?? null, enhancementLayer };
}

export function rpuInfo(formats: readonly VideoFormat[]): RpuInfo {
  const rpus = formats.flatMap(({ dolbyVision }) => dolbyVision ?? []);
  const layer = (['FEL', 'MEL'] as const).find((kind) => rpus.some((rpu) => rpu.layer === kind));
  return { enhancementLayerType: layer ?? null, activeAreas: [...(rpus[0]?.activeAreas ?? [])] };
}

export const NOT_SHOWN: ShownInfo = { signalledSize: null, presentationSize: null, shownSize: null };

export function shownBy(track: VideoTrack, entry: VideoEntry, format: VideoFormat | undefined): ShownInfo {
  return {
    signalledSize: { width: entry.width, height: entry.height },
    presentationSize: entry.presentationSize,
    shownSize: format ? shownSize(format.sps, track, entry) : null,
  };
}

export function signalledBy({ colours = [], hdr, dolbyVision: record }: Partial<VideoEntry>): SignalledInfo {
  return {
    signalledColours: colours.map((colour) => ({ ...colour, fullRange: colour.fullRange ?? null })),
    signalledMasteringDisplay: hdr?.masteringDisplay ?? null,
    signalledContentLight: hdr?.contentLight ?? null,
    signalledDolbyVision: record
      ? {
          profile: record.profile,
          level: record.level,
          compatibilityId: record.compatibilityId,
          enhancementLayer: record.elPresent,
        }
      : null,
  };
}

/** The measured rate, or else the VUI's. */
export function rateOf(measured: number | undefined, format: VideoFormat | undefined): number | undefined {
  return Number.isFinite(measured) ? measured : format && vuiFrameRate(format.sps);
}

/** Names a stream in a sentence. */
export function subjectOf({ pid, trackId, representation, playlist }: Place): string {
  if (playlist !== undefined) return playlist;
  if (representation !== undefined) return `Representation ${representation}`;
  return pid !== undefined ? `PID ${pid}` : trackId !== undefined ? `track ${trackId}` : 'video';
}

export function streamPlace({ period, adaptationSet, representation, playlist, pid, trackId }: Place): Place {
  const place = { period, adaptationSet, representation, playlist, pid, trackId };
  return Object.fromEntries(Object.entries(place).filter(([, value]) => value !== undefined));
}
