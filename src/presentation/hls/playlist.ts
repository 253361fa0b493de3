/**
 * RFC 8216 section 4: an HLS playlist as a document of the presentation model. It reads as much as a tolerant player
 * would, and checks nothing.
 */
import { HLG, PQ } from '../../video/colour.ts';
import { EditableText } from '../editable-text.ts';
import type { PresentationDocument, Reference, Rendition, SegmentFile, Span, StatedAttributes } from '../model.ts';
import { safelyDecoded } from '../uri.ts';
import { WrittenRange } from './byte-ranges.ts';
import { type Attributes, attributesOf, linesOf, type Value } from './tags.ts';

/** A media playlist that a multivariant playlist names, and what it is given from there. */
export interface Variant extends Reference {
  stated: StatedAttributes;
  variables: ReadonlyMap<string, string>;
}

/** The values of transfer_characteristics that each VIDEO-RANGE stands for. */
const TRANSFERS: Partial<Record<string, number[]>> = { SDR: [1, 6, 13, 14, 15], PQ: [PQ], HLG: [HLG] };

export class Playlist implements PresentationDocument {
  readonly url: URL;
  readonly renditions: readonly Rendition[];
  readonly variants: Variant[] = [];
  private readonly text: EditableText;
  private readonly parent: Variant | undefined;
  private readonly variables = new Map<string, string>();
  private readonly segments: SegmentFile[] = [];
  private readonly ranges: WrittenRange[] = [];
  /** A playlist with byte ranges names one file many times. */
  private readonly references = new Map<string, Reference>();
  private lastPart: WrittenRange | undefined;
  private ended = false;
  private hasPreloadHint = false;

  /** `parent` is the entry of a multivariant playlist that led to this one. */
  constructor(bytes: Buffer, url: URL, parent?: Variant) {
    this.url = url;
    this.text = new EditableText(bytes);
    this.parent = parent;
    this.read();
    const name = safelyDecoded(url.pathname.slice(url.pathname.lastIndexOf('/') + 1));
    const dynamic = !this.ended || this.hasPreloadHint;
    const rendition = { name, place: {}, dynamic, stated: parent?.stated, segments: () => this.segments };
    this.renditions = this.segments.length > 0 ? [rendition] : [];
  }

  moveRanges(spans: ReadonlyMap<object, Span>): void {
    for (const range of this.ranges) range.write(this.text, spans);
  }

  toBytes(): Buffer {
    return this.text.toBytes();
  }

  private read(): void {
    const lines = [...linesOf(this.text)];
    for (const line of lines) if ('tag' in line && line.tag === 'DEFINE') this.define(attributesOf(line.value));
    // These two tags apply to the next URI line.
    let range: Value | undefined;
    let variant: Attributes | undefined;
    let last: WrittenRange | undefined;
    for (const line of lines) {
      if ('uri' in line) {
        last = range && new WrittenRange('EXT-X-BYTERANGE', range, last);
        if (variant) this.addVariant(line.uri, variant);
        else this.addSegment('media', line.uri, last);
        range = variant = undefined;
      } else if (line.tag === 'BYTERANGE') range = line.value;
      else if (line.tag === 'STREAM-INF') variant = attributesOf(line.value);
      else if (line.tag === 'ENDLIST') this.ended = true;
      else if (line.tag === 'PLAYLIST-TYPE') this.ended ||= line.value.text.toUpperCase() === 'VOD';
      else this.readTagWithUri(line.tag, attributesOf(line.value));
    }
  }

  private define({ NAME: name, VALUE: value }: Attributes): void {
    if (name && value) this.variables.set(name.text, this.text.decode(value.text));
  }

  private readTagWithUri(tag: string, attributes: Attributes): void {
    if (!attributes.URI) return;
    const uri = this.text.decode(attributes.URI.text);
    const range = attributes.BYTERANGE;
    if (tag === 'MEDIA' || tag === 'I-FRAME-STREAM-INF') this.addVariant(uri, attributes);
    else if (tag === 'MAP') this.addSegment('init', uri, range && new WrittenRange('EXT-X-MAP', range));
    else if (tag === 'PART') {
      this.lastPart = range && new WrittenRange('EXT-X-PART', range, this.lastPart);
      this.addSegment('part', uri, this.lastPart);
    } else if (tag === 'PRELOAD-HINT') this.addPreloadHint(uri, attributes);
  }

  /** Only a playlist that is still growing has a hint, and such a playlist is not edited. So its range has no writer. */
  private addPreloadHint(uri: string, attributes: Attributes): void {
    const { 'BYTERANGE-START': start, 'BYTERANGE-LENGTH': length } = attributes;
    const value = { ...(attributes.URI as Value), text: `${length?.text ?? 0}@${start?.text ?? 0}` };
    const { range } = new WrittenRange('EXT-X-PRELOAD-HINT', value);
    this.segments.push({ ...this.resolve(uri), role: 'other', ranges: [range] });
    this.hasPreloadHint = true;
  }

  private addSegment(role: SegmentFile['role'], uri: string, written: WrittenRange | undefined): void {
    this.segments.push({ ...this.resolve(uri), role, ranges: written ? [written.range] : [] });
    if (written) this.ranges.push(written);
  }

  private addVariant(uri: string, { CODECS: codecs, 'VIDEO-RANGE': videoRange }: Attributes): void {
    const colour = { transferCharacteristics: TRANSFERS[videoRange?.text.toUpperCase() ?? ''] };
    const stated = { by: this.url, codecs: codecs?.text, colour };
    this.variants.push({ ...this.resolve(uri), stated, variables: this.variables });
  }

  /** Substitutes the variables of EXT-X-DEFINE. A reference to one that is not defined stays as it is. */
  private resolve(written: string): Reference {
    const known = this.references.get(written);
    if (known) return known;
    let imported = false;
    const uri = written.replace(/\{\$([\w-]+)\}/g, (reference, name) => {
      imported ||= !this.variables.has(name);
      return this.variables.get(name) ?? this.parent?.variables.get(name) ?? reference;
    });
    const parsable = URL.canParse(uri, this.url.href) ? uri : uri.replace(/[:/\\]/g, encodeURIComponent);
    const resolved = { url: new URL(parsable, this.url), uri, imported };
    this.references.set(written, resolved);
    return resolved;
  }
}
