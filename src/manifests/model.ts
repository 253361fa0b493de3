/**
 * A presentation, whatever its format: documents (DASH manifests, HLS playlists) that list renditions, which are
 * sequences of files and byte ranges. A format's reader fills in these types, and writes edits back into its own text.
 */
import type { Notice, Place } from '../events.ts';
import type { ColourDescription } from '../video/vui.ts';

export const DOCUMENT_NAMES = { dash: 'manifest', hls: 'playlist' } as const;

export type DocumentFormat = keyof typeof DOCUMENT_NAMES;

export function isDocumentFormat(name: string): name is DocumentFormat {
  return Object.hasOwn(DOCUMENT_NAMES, name);
}

/** Both ends are inclusive, as in an HTTP Range header. */
export interface Span {
  first: number;
  /** Absent when it runs to the end of the file. */
  last?: number;
}

export interface ByteRange extends Span {
  /** Identifies the text that states it. Renditions that inherit one attribute have the same site. */
  site: object;
  /** The attribute or tag that states it, such as `@mediaRange`, and its line. */
  name: string;
  line: number;
  /** In an HLS presentation: the playlist that states it. */
  playlist?: string;
  /** Set for a range of an I-frame playlist, which ends with a picture and so may end inside an mdat box. */
  isIFrame?: boolean;
}

/** A URI as a document gives it. */
export interface Reference {
  url: URL;
  /** The URI as it is written, which may be a file name that lacks its percent escapes. */
  uri?: string;
  /** Whether it depends on a variable of another document, and so may stand for another file as well. */
  imported?: boolean;
  /** In HLS: whether it leads to a server that is not asked, as from a local playlist. */
  isRemote?: boolean;
}

export interface SegmentFile extends Reference {
  /**
   * Init and media segments are decoded in order. A `part` repeats bytes of a media segment, an `index` is a segment
   * index in a file of its own, and `other` is anything else, such as a bitstream switching segment.
   */
  role: 'init' | 'media' | 'part' | 'index' | 'other';
  /** Empty when the file is used whole. */
  ranges: ByteRange[];
  /** In HLS: the line that names it. */
  line?: number;
  /** The media segments that begin in it. Absent where only the file's own index tells. */
  starts?: SegmentStart[];
  /** Set where only the segments ahead of this offset are read. */
  readUpTo?: number;
}

export interface SegmentStart {
  offset: number;
  /** Infinite if it is the whole file. */
  end: number;
  /** Whether the segment follows the bytes that were read before it, with no discontinuity. */
  followsOn: boolean;
}

/** A view of the folder, to find the segments that a template does not list one by one. */
export interface Listing {
  exists(url: URL): boolean;
  /** The names in the folder of a URL. */
  namesBeside(url: URL): string[];
  /** Set only for a document from a server, which lists no folder: the server's clock when it sent it, in milliseconds. */
  readonly fetchedAt?: number;
}

/** What a document says of the video of a rendition. */
export interface StatedAttributes {
  /** The document that says it: in HLS, the multivariant playlist. */
  by: URL;
  codecs?: string;
  /** For each colour field that the document states, the code points that agree with it. */
  colour: Partial<Record<keyof ColourDescription, number[]>>;
}

/** A DASH Representation, or an HLS media playlist. */
export interface Rendition {
  /** The segments of DASH video are MP4. Those of HLS may be in any of its formats. */
  format: DocumentFormat;
  /** What a message calls it. */
  name: string;
  place: Place;
  /** Whether its packager may still add segments and remove old ones. */
  dynamic: boolean;
  stated?: StatedAttributes;
  /** Each segment in the order of playing. A template may stand for very many, so they are made as they are asked for. */
  segments(listing: Listing): Iterable<SegmentFile>;
}

/** The content of a document, and its address. */
export interface DocumentBytes {
  url: URL;
  bytes: Buffer;
}

export interface PresentationDocument {
  url: URL;
  renditions: readonly Rendition[];
  /** Edits the text to state these spans at these sites. It is called at most once. */
  moveRanges(spans: ReadonlyMap<object, Span>): void;
  /** The edited text. All but the edits is as it was read, to the byte. */
  toBytes(): Buffer;
}

/** The files of a rendition in the order of playing: segments that follow each other in one file come as one. */
export function* filesOf(rendition: Rendition, listing: Listing, onMediaSegment?: () => void): Generator<SegmentFile> {
  let open: SegmentFile | undefined;
  let isCopy = false;
  for (const file of rendition.segments(listing)) {
    if (file.role === 'media') onMediaSegment?.();
    if (open?.url.href === file.url.href && (file.ranges.length > 0 || open.role !== 'media')) {
      if (!isCopy) open = { ...open, ranges: [...open.ranges], starts: open.starts && [...open.starts] };
      isCopy = true;
      open.ranges.push(...file.ranges);
      for (const start of file.starts ?? [])
        if (start.offset > (open.starts?.at(-1)?.offset ?? -1) && !open.starts?.push(start)) open.starts = [start];
      open.imported ||= file.imported;
      if (open.role === 'part') open.role = file.role;
    } else {
      if (open) yield open;
      open = file;
      isCopy = false;
    }
  }
  if (open) yield open;
}

/** In the syntax of HTTP and DASH. */
export function showSpan({ first, last }: Span): string {
  return `${first}-${last ?? ''}`;
}

/** Says why a byte range does not fit a file of this length, which is made of boxes or of packets. */
export function strayRange(range: ByteRange, file: string, length: number, unit: 'box' | 'packet'): string {
  if (!Number.isFinite(range.last)) return `the byte range of ${range.name} cannot be read`;
  const fault = (range.last ?? 0) >= length ? `runs past the ${length} bytes of` : `cuts a ${unit} of`;
  return `${range.name}, bytes ${showSpan(range)}, ${fault} ${file}`;
}

/** Whether a notice applies to HLS, where a rendition need not have video and counters have their own rule. */
export function concernsHls({ code }: Notice): boolean {
  return !['no-video', 'no-hevc', 'counters-shifted'].includes(code);
}

/** The playlist and line that name a file, as a prefix for a message. Empty for DASH. */
export function whereNamed({ name }: Rendition, { line }: SegmentFile): string {
  return line === undefined ? '' : `${name} line ${line}: `;
}
