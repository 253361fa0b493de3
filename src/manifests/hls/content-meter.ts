/** Gathers what the segments of one media playlist hold, whatever their container. */

import { countUpTo } from '../../bits/number-queue.ts';
import { dolbyVisionCodecs } from '../../containers/mp4/read/dolby-vision.ts';
import type { Track } from '../../containers/mp4/read/movie.ts';
import type { SampleEntry } from '../../containers/mp4/read/sample-entry.ts';
import { entryCodecs } from '../../containers/mp4/read/sample-entry.ts';
import { shownSize } from '../../media/shown-size.ts';
import type { VideoLog } from '../../media/video-log.ts';
import type { AccessUnit } from '../../video/access-unit.ts';
import { isRap } from '../../video/access-unit.ts';
import { colourOf, effectiveTransfer } from '../../video/colour.ts';
import { compatibleBrandOf, type DolbyVisionRecord, isProfile5 } from '../../video/dolby-vision.ts';
import type { VideoFormat } from '../../video/format.ts';
import { codecsOf } from '../../video/format.ts';
import { isCra, isIdr, isLeading, isRasl } from '../../video/hevc/slice.ts';
import type { SegmentFile } from '../model.ts';
import { fileKey } from '../uri.ts';
import type { Contents, FileContent, OtherFormat, SegmentContent, VideoTraits } from './contents.ts';
import type { Container } from './segment-formats.ts';

const MAX_FORMATS = 64;

/** What an MP4 track, or the PMT of a transport stream, says of the video. */
interface Carrier {
  entry?: SampleEntry;
  track?: Track;
  dolbyVision?: DolbyVisionRecord;
}

export class ContentMeter {
  readonly contents: Contents = { video: [], others: [], frameRates: [], hasRpu: false, isEnhanced: false };
  /** By `fileKey`. */
  readonly files = new Map<string, FileContent>();
  private readonly logs: VideoLog[] = [];
  private latest: { format: VideoFormat; traits: VideoTraits } | undefined;
  /** The segment that opens on a CRA picture, while only leading pictures have followed that. */
  private behindCra: SegmentContent | undefined;
  /** A track of HEVC or H.264, in case no SPS of it can be read. */
  private declaredVideo: OtherFormat | undefined;

  beginFile({ url, starts = [], readUpTo }: SegmentFile, container: Container): FileContent {
    const segments = starts.map(({ offset, end }) => ({ offset, end, container }));
    const file = { segments, keyframes: [], readUpTo };
    this.files.set(fileKey(url), file);
    return file;
  }

  addFormat(format: OtherFormat): void {
    const { others } = this.contents;
    const isKnown = others.some(
      ({ type, codecs, container }) =>
        type === format.type && codecs === format.codecs && container === format.container,
    );
    if (!isKnown && others.length < MAX_FORMATS) others.push(format);
  }

  declareVideo(container: Container, type: string): void {
    this.declaredVideo = { kind: 'video', container, type };
  }

  addLog(log: VideoLog): void {
    this.logs.push(log);
  }

  /** Takes each picture of the first video track. `within` is absent for one that lies in no listed segment. */
  addPicture(accessUnit: AccessUnit, within: SegmentContent | undefined, carrier: Carrier): void {
    const { format, codec, firstSlice } = accessUnit;
    if (format && format !== this.latest?.format) this.latest = { format, traits: this.traitsOf(format, carrier) };
    this.contents.hasRpu ||= format?.dolbyVision !== undefined;
    this.contents.isEnhanced ||= format?.lcevc === true;
    if (within && !within.opening) {
      within.video = format && this.latest?.traits;
      const isIdrPicture = codec === 'avc' ? accessUnit.irap : isIdr(firstSlice.type);
      within.opening = isIdrPicture ? 'IDR' : isRap(accessUnit) ? 'other RAP' : 'no RAP';
      this.behindCra = codec === 'hevc' && isCra(firstSlice.type) ? within : undefined;
    } else if (this.behindCra && isRasl(firstSlice.type)) this.behindCra.opening = 'open GOP';
    else if (!isLeading(firstSlice.type)) this.behindCra = undefined;
  }

  /** Once the analysis of the media has ended. */
  end(): Contents {
    const { contents, declaredVideo } = this;
    if (declaredVideo && contents.video.length === 0) this.addFormat(declaredVideo);
    contents.frameRates = [...new Set(this.logs.flatMap(({ frameRates }) => frameRates))];
    return contents;
  }

  /** Equal traits are one object. */
  private traitsOf(format: VideoFormat, carrier: Carrier): VideoTraits {
    const { sps } = format;
    const { codec, width, height, profileIdc, levelIdc } = sps;
    const { entry, track, dolbyVision = entry?.dolbyVision } = carrier;
    const { colourPrimaries, transferCharacteristics } = colourOf(sps);
    const traits: VideoTraits = {
      codec,
      container: entry ? 'mp4' : 'ts',
      codecs: entry ? entryCodecs(entry, sps) : codecsOf(sps, codec === 'hevc' ? 'hvc1' : 'avc1'),
      dolbyVision: dolbyVision && {
        ...dolbyVision,
        codecs: dolbyVisionCodecs(dolbyVision, codec, entry?.outOfBand ?? true),
        brand: compatibleBrandOf(dolbyVision, format),
      },
      isProfile5: isProfile5(dolbyVision, format),
      profileIdc,
      levelIdc,
      highTier: sps.codec === 'hevc' && sps.ptl.highTier,
      width,
      height,
      display: shownSize(sps, track, entry),
      colourPrimaries,
      transfer: effectiveTransfer(format),
      vuiTransfer: transferCharacteristics,
    };
    const { video } = this.contents;
    const known = video.find((own) => JSON.stringify(own) === JSON.stringify(traits));
    if (!known && video.length < MAX_FORMATS) video.push(traits);
    return known ?? traits;
  }
}

export function segmentAt({ segments }: FileContent, offset: number): SegmentContent | undefined {
  const segment = segments[countUpTo(segments, offset, (own) => own.offset) - 1];
  return segment && offset < segment.end ? segment : undefined;
}

/** Adds the decode time of a sample, and its duration where that is known. */
export function addTime(segment: SegmentContent, time: number, duration?: number): void {
  const step = duration ?? (segment.times && time - segment.times.last);
  segment.times ??= { first: time, last: time, shortest: Number.POSITIVE_INFINITY, longest: 0 };
  const { times } = segment;
  times.last = time;
  if (duration !== undefined) times.end = time + duration;
  if (step === undefined) return;
  times.shortest = Math.min(times.shortest, step);
  times.longest = Math.max(times.longest, step);
}
