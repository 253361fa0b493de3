/** Sums up what the segments of one rendition hold, whatever their container. DASH and HLS both go by it. */

import { countUpTo } from '../../bits/number-queue.ts';
import type { NewerEntry } from '../../containers/mp4/read/newer-entry.ts';
import { SapMeter } from '../../media/sap-meter.ts';
import type { VideoLog } from '../../media/video-log.ts';
import { type AccessUnit, isRap } from '../../video/access-unit.ts';
import { isLeading } from '../../video/codec.ts';
import type { VideoFormat } from '../../video/format.ts';
import { HDR_SEI_KINDS, type HdrSei, sameMessage } from '../../video/hdr-metadata.ts';
import type { SegmentFile } from '../model.ts';
import { fileKey } from '../uri.ts';
import type { Contents, FileContent, OtherFormat, SegmentContent } from './contents.ts';
import type { SegmentFormat } from './formats.ts';
import type { Carrier, VideoTraits } from './traits.ts';
import { traitsOf, traitsOfEntry } from './traits.ts';

const MAX_FORMATS = 256;

export interface SummedFormat extends Carrier {
  format: VideoFormat;
  traits: VideoTraits;
}

export interface Picture {
  accessUnit: AccessUnit;
  /** Absent for a picture that lies in no listed segment. */
  within?: SegmentContent;
  /** In MP4: whether it starts a segment or else a subsegment, and the HDR SEI that it has from the record. */
  starts?: 'segment' | 'subsegment';
  recordSei?: HdrSei;
}

export class RenditionSummary {
  /** Each different format of the first video track, with each entry that it is used with. */
  readonly formats: SummedFormat[] = [];
  readonly others: OtherFormat[] = [];
  /** By `fileKey`. */
  readonly files = new Map<string, FileContent>();
  readonly logs = new Set<Pick<VideoLog, 'frameRate' | 'frameRates'>>();
  readonly segmentSap = new SapMeter();
  readonly subsegmentSap = new SapMeter();
  /** A bit mask for each subsegment: the in-band HDR SEI kinds in any picture (bits 0-1) and the first (bits 2-3). */
  readonly segmentSei: number[] = [];
  /** Each different `VideoTraits`, by its JSON. */
  private readonly video = new Map<string, VideoTraits>();
  private rpu: Contents['rpu'];
  private hasHdr10Plus = false;
  private mayHaveHdr10Plus: boolean;
  private latest: SummedFormat | undefined;
  /** The segment that starts with a CRA picture, while only leading pictures have followed that. */
  private behindCra: SegmentContent | undefined;
  /** A track of HEVC or H.264, in case no SPS of it can be read. */
  private declaredVideo: OtherFormat | undefined;

  /** `isPartial` says that the reading may stop ahead of the last segment. */
  constructor(isPartial = false) {
    this.mayHaveHdr10Plus = isPartial;
  }

  /** Whether the next picture may be a leading picture, which would change the type of an access point. */
  get needsNext(): boolean {
    return this.behindCra !== undefined || this.subsegmentSap.isLeading;
  }

  /** Valid only once the media has been read. */
  get contents(): Contents {
    const { formats, others, declaredVideo, rpu, hasHdr10Plus, mayHaveHdr10Plus } = this;
    return {
      video: [...this.video.values()],
      others: declaredVideo && formats.length === 0 ? [...others, declaredVideo] : others,
      frameRates: [...new Set([...this.logs].flatMap(({ frameRates }) => frameRates))],
      rpu,
      hasHdr10Plus,
      mayHaveHdr10Plus: mayHaveHdr10Plus || hasHdr10Plus,
      isEnhanced: formats.some(({ format }) => format.lcevc),
    };
  }

  beginFile({ url, starts, readUpTo }: SegmentFile, name: string, container: SegmentFormat): FileContent {
    const segments = starts?.map(({ offset, end }) => ({ offset, end, container })) ?? [];
    const file = { name, segments, keyframes: [], readUpTo };
    this.files.set(fileKey(url), file);
    return file;
  }

  addOther(format: OtherFormat): void {
    const { others } = this;
    const isKnown = others.some(
      ({ type, codecs, container }) =>
        type === format.type && codecs === format.codecs && container === format.container,
    );
    if (!isKnown && others.length < MAX_FORMATS) others.push(format);
  }

  declareVideo(container: SegmentFormat, type: string): void {
    this.declaredVideo = { kind: 'video', container, type };
  }

  /** Takes a sample entry of AV1, VP9 or VVC. */
  addNewer(entry: NewerEntry): VideoTraits {
    this.mayHaveHdr10Plus = true;
    return this.known(traitsOfEntry(entry));
  }

  /** Takes the first picture of a segment of a newer codec. A sync sample of VVC may yet open an open GOP. */
  startNewer(segment: SegmentContent, video: VideoTraits, isSync: boolean): void {
    segment.video = video;
    segment.start = !isSync ? 'no RAP' : video.codec === 'VVC' ? undefined : 'IDR';
    if (!isSync) this.segmentSap.type = this.subsegmentSap.type = 0;
  }

  /** Takes the pictures of the first video track. An ordinary one may be left out, unless it `needsNext`. */
  addPicture({ accessUnit, within, starts, recordSei }: Picture, carrier: Carrier): void {
    const { format, picture, sei } = accessUnit;
    const { segmentSei } = this;
    if (format && format !== this.latest?.format) this.latest = this.sumUp(format, carrier);
    this.rpu = format?.dolbyVision ?? this.rpu;
    this.hasHdr10Plus ||= format?.hdr10Plus === true;
    this.mayHaveHdr10Plus ||= carrier.entry?.encrypted === true;
    if (within && !within.start) {
      within.video = format && this.latest?.traits;
      within.start = picture === 'IDR' ? 'IDR' : isRap(accessUnit) ? 'other RAP' : 'no RAP';
      this.behindCra = picture === 'CRA' ? within : undefined;
    } else if (this.behindCra && picture === 'RASL') this.behindCra.start = 'open GOP';
    else if (!isLeading(picture)) this.behindCra = undefined;
    if (!carrier.entry) return;
    const inBand = HDR_SEI_KINDS.reduce(
      (bits, kind, i) => (sei[kind] && sei[kind] !== recordSei?.[kind] ? bits | (1 << i) : bits),
      0,
    );
    if (starts) segmentSei.push(inBand << 2);
    segmentSei[segmentSei.length - 1] |= inBand;
    this.segmentSap.add(accessUnit, starts === 'segment', carrier.entry.encrypted);
    this.subsegmentSap.add(accessUnit, starts !== undefined, carrier.entry.encrypted);
  }

  /** Lists each format once, so that a stream that alternates between a few does not reach MAX_FORMATS. */
  private sumUp(format: VideoFormat, carrier: Carrier): SummedFormat {
    const { formats } = this;
    const summed = { ...carrier, format, traits: this.known(traitsOf(format, carrier)) };
    const isKnown = formats.some(
      (known) =>
        known.traits === summed.traits &&
        known.entry?.index === carrier.entry?.index &&
        known.format.sps.bytes.equals(format.sps.bytes) &&
        known.format.framePacking === format.framePacking &&
        known.format.lcevc === format.lcevc &&
        known.format.preferredTransfer === format.preferredTransfer &&
        HDR_SEI_KINDS.every((kind) => sameMessage(known.format[kind], format[kind])),
    );
    if (!isKnown && formats.length < MAX_FORMATS) formats.push(summed);
    return summed;
  }

  /** Returns the same object for equal traits, so that they can be compared by identity. */
  private known(traits: VideoTraits): VideoTraits {
    const text = JSON.stringify(traits);
    if (!this.video.has(text) && this.video.size < MAX_FORMATS) this.video.set(text, traits);
    return this.video.get(text) ?? traits;
  }
}

export function segmentAt({ segments }: FileContent, offset: number): SegmentContent | undefined {
  const segment = segments[countUpTo(segments, offset, (listed) => listed.offset) - 1];
  return segment && offset < segment.end ? segment : undefined;
}

/** Adds a decode time of a transport stream. */
export function addTime(segment: SegmentContent, time: number): void {
  const step = segment.times && time - segment.times.last;
  segment.times ??= { first: time, last: time, shortest: Number.POSITIVE_INFINITY, longest: 0 };
  const { times } = segment;
  times.last = time;
  if (step === undefined) return;
  times.shortest = Math.min(times.shortest, step);
  times.longest = Math.max(times.longest, step);
}
