/** Hands each file of a media playlist to the reader of its container. */

import { headOf, type WholeStore } from '../../bits/byte-store.ts';
import { afterId3Tags, codecsOfFrame } from '../../media/audio-frames.ts';
import { CHUNK_BYTES } from '../media-source.ts';
import type { ByteRange, SegmentFile } from '../model.ts';
import { SEGMENT_HEAD_BYTES, type SegmentFormat, segmentFormatOf } from './formats.ts';
import { Mp4Segments } from './mp4-segments.ts';
import type { MediaReader } from './rendition.ts';
import type { SegmentSetting } from './segment-setting.ts';
import type { RenditionSummary } from './summary.ts';
import { TsSegments } from './ts-segments.ts';

/** Packed audio and WebVTT, of which only the start is read. */
class PlainSegments implements MediaReader {
  private readonly summary: RenditionSummary;
  private readonly container: SegmentFormat;
  private length = 0;

  constructor(summary: RenditionSummary, container: SegmentFormat) {
    this.summary = summary;
    this.container = container;
  }

  read(file: SegmentFile, name: string, store: WholeStore): Iterable<void> {
    const { container } = this;
    const { segments } = this.summary.beginFile(file, name, container);
    const head = headOf(store, CHUNK_BYTES);
    this.length = store.length;
    if (container === 'audio') {
      const codecs = codecsOfFrame(afterId3Tags(head));
      this.summary.addOther({ kind: 'audio', container, type: 'packed audio', codecs });
    } else {
      this.summary.addOther({ kind: 'text', container, type: 'WebVTT', codecs: 'wvtt' });
      for (const segment of segments) segment.hasTimestampMap = head.includes('X-TIMESTAMP-MAP');
    }
    return [];
  }

  skipFile(): boolean {
    return true;
  }

  fits({ last = 0 }: ByteRange): boolean {
    return last < this.length;
  }

  end(): void {}
}

export class Segments implements MediaReader {
  /** The container of the latest file whose format was recognised. */
  container: SegmentFormat | undefined;
  private readonly setting: SegmentSetting;
  private reader: MediaReader | undefined;

  constructor(setting: SegmentSetting) {
    this.setting = setting;
  }

  read(file: SegmentFile, name: string, store: WholeStore): Iterable<void> {
    return this.readerOf(segmentFormatOf(headOf(store, SEGMENT_HEAD_BYTES))).read(file, name, store);
  }

  skipFile(file: SegmentFile): boolean {
    return (this.reader?.skipFile(file) ?? true) && file.role !== 'init';
  }

  fits(range: ByteRange): boolean {
    return this.reader?.fits(range) ?? true;
  }

  end(): void {
    this.reader?.end();
  }

  private readerOf(container: SegmentFormat): MediaReader {
    if (this.reader && container === this.container) return this.reader;
    const { setting } = this;
    this.end();
    this.container = container;
    if (container === 'mp4') this.reader = new Mp4Segments(setting);
    else this.reader = container === 'ts' ? new TsSegments(setting) : new PlainSegments(setting.summary, container);
    return this.reader;
  }
}
