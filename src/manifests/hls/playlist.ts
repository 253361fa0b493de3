/**
 * RFC 8216 section 4: an HLS playlist as a document of the presentation model. It reads as much as a tolerant player
 * would, and keeps what it has tolerated for the rules.
 */

import { EditableText } from '../editable-text.ts';
import type { PresentationDocument, Reference, Rendition, SegmentFile, Span, StatedAttributes } from '../model.ts';
import type { VideoRange } from '../segments/traits.ts';
import { TRANSFERS } from '../segments/traits.ts';
import { fileName, isLookedFor, isOnServer } from '../uri.ts';
import { statesOffset, WrittenRange } from './byte-ranges.ts';
import { type Fault, SyntaxChecker, tagName } from './syntax.ts';
import { TAGS } from './tag-table.ts';
import { attributesOf, readLines, type Tag, type Value } from './tags.ts';

/** A multivariant playlist's reference to a media playlist, with the attributes and variables that it passes on. */
export interface Variant extends Reference {
  /** EXT-X-STREAM-INF, EXT-X-I-FRAME-STREAM-INF or EXT-X-MEDIA. */
  tag: Tag;
  uri: string;
  stated: StatedAttributes;
  variables: ReadonlyMap<string, string>;
}

export interface PlaylistSegment extends SegmentFile {
  uri: string;
  line: number;
  /** In seconds; 0 if none is stated. */
  duration: number;
  /** Whether EXT-X-DISCONTINUITY or EXT-X-GAP applies to it. */
  discontinuity: boolean;
  gap: boolean;
  /** The value of its own EXT-X-PROGRAM-DATE-TIME. */
  date?: string;
  /** The value of the EXT-X-BITRATE in force, in kbit/s. */
  bitRate?: number;
  init?: PlaylistSegment;
  /** The EXT-X-KEY tags in force, one for each KEYFORMAT. */
  keys: readonly Tag[];
}

/** The tags that apply to the next URI line. */
interface Pending {
  duration?: number;
  range?: Value;
  variant?: Tag;
  discontinuity?: boolean;
  gap?: boolean;
  date?: string;
}

export class Playlist implements PresentationDocument {
  readonly url: URL;
  readonly text: EditableText;
  readonly renditions: readonly Rendition[];
  /** Every tag except EXTINF and EXT-X-BYTERANGE. Of EXT-X-PROGRAM-DATE-TIME, only the first. */
  readonly tags: Tag[] = [];
  readonly variants: Variant[] = [];
  readonly segments: PlaylistSegment[] = [];
  /** The files that other tags name, such as keys. */
  readonly attachments: Reference[] = [];
  readonly faults: readonly Fault[];
  /** Whether the playlist is complete: it has EXT-X-ENDLIST or is VOD, and has no preload hint. */
  readonly ended: boolean;
  private readonly parent: Variant | undefined;
  private readonly syntax: SyntaxChecker;
  private readonly firstTags = new Map<string, Tag>();
  private readonly variables = new Map<string, string>();
  private readonly imports = new Set<string>();
  private readonly ranges: WrittenRange[] = [];
  /** The latest resolved URI, cached because a playlist with byte ranges names one file many times in a row. */
  private resolved: { written: string; reference: Reference & { uri: string } } | undefined;
  private readonly latest: Partial<Record<SegmentFile['role'], { uri: string; range?: WrittenRange }>> = {};
  private pending: Pending = {};
  private init: PlaylistSegment | undefined;
  private keys: readonly Tag[] = [];
  private bitRate: number | undefined;

  /** `parent` is the entry of a multivariant playlist that led to this one. */
  constructor(bytes: Buffer, url: URL, parent?: Variant) {
    this.url = url;
    this.text = new EditableText(bytes);
    this.parent = parent;
    this.syntax = new SyntaxChecker(this.text);
    readLines(this.text, (line) => {
      this.syntax.take(line);
      if ('uri' in line) this.readUri(line.uri, line.line);
      else if (line.tag === 'INF') this.pending.duration = Number.parseFloat(line.value.text) || 0;
      else if (line.tag === 'BYTERANGE') this.pending.range = line.value;
      else this.readTag(line.tag, line.value, line.end);
    });
    this.syntax.end();
    for (const { attributes, value } of this.isMultivariant ? this.tagsNamed('DEFINE') : [])
      this.syntax.add(value.line, 'IMPORT' in attributes && 'only a media playlist can import a variable', 'variable');
    this.faults = this.syntax.faults;
    this.ended = (this.type === 'VOD' || this.has('ENDLIST')) && !this.has('PRELOAD-HINT');
    const rendition: Rendition = {
      format: 'hls',
      name: fileName(url),
      place: {},
      dynamic: !this.ended,
      stated: parent?.stated,
      segments: () => this.segments,
    };
    this.renditions = this.segments.length > 0 ? [rendition] : [];
  }

  get isMultivariant(): boolean {
    return this.has('STREAM-INF') || this.has('I-FRAME-STREAM-INF') || this.has('MEDIA');
  }

  /** EXT-X-TARGETDURATION in seconds. Undefined if the tag is absent or is no number. */
  get targetDuration(): number | undefined {
    const seconds = Number.parseFloat(this.tag('TARGETDURATION')?.value.text ?? '');
    return Number.isNaN(seconds) ? undefined : seconds;
  }

  /** EXT-X-PLAYLIST-TYPE. Undefined if the tag is absent or has another value. */
  get type(): 'VOD' | 'EVENT' | undefined {
    const stated = this.tag('PLAYLIST-TYPE')?.value.text.toUpperCase();
    return stated === 'VOD' || stated === 'EVENT' ? stated : undefined;
  }

  tag(name: string): Tag | undefined {
    return this.firstTags.get(name);
  }

  tagsNamed(name: string): Tag[] {
    return this.has(name) ? this.tags.filter((tag) => tag.name === name) : [];
  }

  has(name: string): boolean {
    return this.firstTags.has(name);
  }

  moveRanges(spans: ReadonlyMap<object, Span>): void {
    for (const range of this.ranges) range.write(this.text, spans);
  }

  toBytes(): Buffer {
    return this.text.toBytes();
  }

  /** A URI that cannot be parsed is taken for the name of a file. */
  urlOf(uri: string): URL {
    try {
      return new URL(uri, this.url.href);
    } catch {
      return new URL(uri.replace(/[:/\\]/g, encodeURIComponent), this.url.href);
    }
  }

  /** Substitutes the variables of EXT-X-DEFINE. A reference to one whose value is not known stays as it is. */
  substitute(text: string, line: number): string {
    if (!text.includes('{$')) return text;
    return text.replace(/\{\$([\w-]+)\}/g, (reference, name) => {
      const isDefined = this.variables.has(name) || this.imports.has(name);
      this.syntax.add(line, !isDefined && `the variable ${name} is used before it is defined`, 'variable');
      return this.variables.get(name) ?? this.parent?.variables.get(name) ?? reference;
    });
  }

  private readUri(uri: string, line: number): void {
    const { variant, range } = this.pending;
    if (variant) this.addVariant(this.resolve(uri, line), variant);
    else this.addSegment('media', this.resolve(uri, line), line, range, this.pending);
    this.pending = {};
  }

  private readTag(name: string, value: Value, end: number): void {
    const { line } = value;
    if (name === 'PROGRAM-DATE-TIME') {
      this.pending.date = value.text;
      if (this.has(name)) return;
    }
    const written = TAGS[name]?.value ? {} : attributesOf(value);
    const tag: Tag = { name, value, end, attributes: {}, written };
    for (const [key, { text, quoted }] of Object.entries(written) as [string, Value][]) {
      // RFC 8216bis 4.3: variables work in quoted strings, and in the attributes that can be hexadecimal.
      const takesVariables = name !== 'DEFINE' && (quoted || /^(IV$|SCTE35-|X-)/.test(key));
      tag.attributes[key] = takesVariables ? this.substitute(this.text.decode(text), line) : this.text.decode(text);
    }
    this.syntax.takeAttributes(tag);
    this.tags.push(tag);
    if (!this.has(name)) this.firstTags.set(name, tag);
    if (name === 'DEFINE') this.define(tag);
    else if (name === 'STREAM-INF') this.pending.variant = tag;
    else if (name === 'DISCONTINUITY') this.pending.discontinuity = true;
    else if (name === 'BITRATE') this.bitRate = Number(value.text);
    else if (name === 'GAP') this.pending.gap = true;
    else if (name === 'KEY') this.setKey(tag);
    if (written.URI && name !== 'STREAM-INF')
      this.readTagWithUri(tag, this.resolve(this.text.decode(written.URI.text), line));
  }

  private readTagWithUri(tag: Tag, reference: Reference & { uri: string }): void {
    const { name, value, attributes } = tag;
    const range = tag.written.BYTERANGE;
    if (name === 'MEDIA' || name === 'I-FRAME-STREAM-INF') this.addVariant(reference, tag);
    else if (name === 'MAP') this.init = this.addSegment('init', reference, value.line, range);
    else if (name === 'PART') {
      const part = { duration: Number(attributes.DURATION) || 0, gap: attributes.GAP === 'YES' };
      this.addSegment('part', reference, value.line, range, { ...this.pending, ...part });
    } else if (name === 'PRELOAD-HINT') {
      // A preload hint names bytes that may not exist yet, so its range is never rewritten.
      const text = `${attributes['BYTERANGE-LENGTH'] ?? 0}@${attributes['BYTERANGE-START'] ?? 0}`;
      this.addSegment('other', reference, value.line).ranges.push(
        new WrittenRange(tagName(name), { ...value, text }).range,
      );
    } else if (name !== 'RENDITION-REPORT') this.attachments.push(reference);
  }

  private define({ attributes: { NAME, VALUE, IMPORT, QUERYPARAM }, value: { line } }: Tag): void {
    const name = NAME ?? IMPORT ?? QUERYPARAM ?? '';
    const value = NAME === undefined ? QUERYPARAM && this.url.searchParams.get(name) : VALUE;
    const isLacking = IMPORT !== undefined && this.parent?.variables.has(name) === false;
    this.syntax.add(line, isLacking && `the multivariant playlist has no variable ${name} to import`, 'variable');
    if (this.variables.has(name) || this.imports.has(name))
      this.syntax.add(line, `the variable ${name} is defined twice`, 'variable');
    if (NAME === undefined) this.imports.add(name);
    // A query parameter that only the server knows still counts as defined for the playlists that import it.
    if (IMPORT === undefined) this.variables.set(name, value ?? `{$${name}}`);
  }

  private setKey(key: Tag): void {
    const formatOf = ({ attributes }: Tag): string => attributes.KEYFORMAT ?? 'identity';
    const others = this.keys.filter((other) => formatOf(other) !== formatOf(key));
    this.keys = key.attributes.METHOD === 'NONE' ? [] : [...others, key];
  }

  private addSegment(
    role: SegmentFile['role'],
    { url, uri, imported, isRemote }: Reference & { uri: string },
    line: number,
    range?: Value,
    { duration = 0, discontinuity = false, gap = false, date }: Pending = {},
  ): PlaylistSegment {
    const previous = role === 'init' ? undefined : this.latest[role];
    const name = role === 'init' ? 'EXT-X-MAP' : role === 'part' ? 'EXT-X-PART' : 'EXT-X-BYTERANGE';
    const written = range && new WrittenRange(name, range, previous?.range);
    if (range) {
      const hasOffset = statesOffset(range);
      const floats = hasOffset === false && role === 'media' && !(previous?.range && previous.uri === uri);
      this.syntax.add(range.line, hasOffset === undefined && `${name} has no byte range that can be read`);
      this.syntax.add(range.line, floats && `${name} has no offset, and follows no byte range of ${uri}`);
    }
    if (written) this.ranges.push(written);
    this.latest[role] = { uri, range: written };
    const ranges = written ? [written.range] : [];
    const { init, keys, bitRate } = this;
    const segment = {
      url,
      uri,
      imported,
      isRemote,
      role,
      ranges,
      line,
      duration,
      discontinuity,
      gap,
      date,
      bitRate,
      init,
      keys,
    };
    this.segments.push(segment);
    return segment;
  }

  private addVariant(reference: Reference & { uri: string }, tag: Tag): void {
    const { CODECS: codecs, 'VIDEO-RANGE': videoRange = '' } = tag.attributes;
    const stated = {
      by: this.url,
      codecs,
      colour: { transferCharacteristics: TRANSFERS[videoRange.toUpperCase() as VideoRange] },
    };
    this.variants.push({ ...reference, tag, stated, variables: this.variables });
  }

  private resolve(written: string, line: number): Reference & { uri: string } {
    if (this.resolved?.written === written) return this.resolved.reference;
    const uri = this.substitute(written, line);
    const isLocal = (name: string): boolean => this.variables.has(name) && !this.imports.has(name);
    const imported =
      uri.includes('{$') ||
      (uri !== written && [...written.matchAll(/\{\$([\w-]+)\}/g)].some(([, name]) => !isLocal(name)));
    const url = this.urlOf(uri);
    // In a local playlist, a URI that is not relative is the address of a server, even where a file has that path.
    const isAbsolute = !isOnServer(this.url) && /^([\\/]|file:)|^[^?]*\{\$/i.test(uri);
    const isRemote = isAbsolute || !isLookedFor(url, this.url);
    this.resolved = { written, reference: { url, uri, imported, isRemote } };
    return this.resolved.reference;
  }
}
