/** Tells the format of an input from its first bytes, in the same way however they are chunked. */
import type { Relocate } from '../bits/bytes.ts';
import { type Consumer, copyOf } from '../bits/bytes.ts';
import { decodeText } from '../bits/text.ts';
import { startsLikeMp4 } from '../containers/mp4/read/box.ts';
import { type Framing, findFraming } from '../containers/ts/packet/framing.ts';
import { HevcSignalError } from '../errors.ts';
import type { Codec } from '../video/nal.ts';

export type Detected =
  | { format: 'ts'; framing: Framing }
  | { format: 'annexb'; codec: Codec }
  | { format: 'mp4' }
  | { format: 'dash' }
  | { format: 'hls' };

/** How far in the root of a manifest, and the first packet of a transport stream, are looked for. */
const XML_BYTES = 1 << 16;
const JUNK_BYTES = 1 << 20;
const LARGEST_UNIT = 204;

/** A tag at the start, or behind comments. Fewer bytes than a transport stream needs to show itself. */
const PLAYLIST_START = /^\s*(#.*[\r\n]\s*)*?#EXT(M3U|INF|-X-)/;
const PLAYLIST_BYTES = 512;

const EBML_HEADER_BYTES = 64;
/** `-strict unofficial` keeps a Dolby Vision record. */
const REMUX_TO_MP4 = 'remux it with: ffmpeg -i INPUT -map 0:V -map "0:a?" -c copy -strict unofficial OUTPUT.mp4';
const REMUX_TO_TS = 'remux it with: ffmpeg -i INPUT -map 0:V -map "0:a?" -c copy OUTPUT.ts';

/** Null when it is no supported format, and undefined when more bytes are needed to tell. */
export function detect(head: Buffer, atEnd: boolean): Detected | null | undefined {
  if (head.length < 16 && !atEnd) return undefined;
  if (startsLikeMp4(head)) return { format: 'mp4' };
  if (isMatroska(head)) return head.length < EBML_HEADER_BYTES && !atEnd ? undefined : null;
  // It goes ahead of the search for sync bytes, since its lines repeat, and the sync byte is the letter G.
  if (PLAYLIST_START.test(decodeText(head.subarray(0, PLAYLIST_BYTES)))) return { format: 'hls' };
  const aligned = findFraming(head, 0, LARGEST_UNIT, atEnd);
  if (aligned !== null) return aligned && { format: 'ts', framing: aligned };
  const text = decodeText(head.subarray(0, XML_BYTES));
  if (/^\s*(<|$)/.test(text)) {
    if (/<(!DOCTYPE\s+)?([\w.-]+:)?MPD[\s>/[]/.test(text)) return { format: 'dash' };
    if (head.length < XML_BYTES && !atEnd) return undefined;
  }
  const codec = byteStreamCodec(head);
  if (codec) return { format: 'annexb', codec };
  const framing = findFraming(head, LARGEST_UNIT, JUNK_BYTES, atEnd);
  return framing && { format: 'ts', framing };
}

/** Goes by the header of the first NAL unit. */
function byteStreamCodec(head: Buffer): Codec | undefined {
  const at = head.subarray(0, LARGEST_UNIT).findIndex((byte) => byte !== 0);
  const [one, first, second] = head.subarray(Math.max(0, at));
  if (at < 2 || one !== 1 || first >= 0x80) return undefined;
  const hevcType = first >> 1;
  if (
    first % 2 === 0 &&
    second === 1 &&
    (hevcType <= 1 || (hevcType >= 16 && hevcType <= 21) || (hevcType >= 32 && hevcType <= 39))
  )
    return 'hevc';
  return [1, 5, 6, 7, 8, 9].includes(first & 31) ? 'avc' : undefined;
}

/** By the id of the EBML header. */
function isMatroska(head: Buffer): boolean {
  return head.toString('hex', 0, 4) === '1a45dfa3';
}

export function unsupported(head: Buffer): HevcSignalError {
  if (isMatroska(head)) {
    const name = head.subarray(0, EBML_HEADER_BYTES).includes('webm') ? 'WebM' : 'Matroska';
    return new HevcSignalError('UNSUPPORTED_INPUT', `it is ${name}, which is not read; ${REMUX_TO_MP4}`);
  }
  if (head.length === 0)
    return new HevcSignalError('UNSUPPORTED_INPUT', 'it is empty; if it comes from ffmpeg, see what ffmpeg said');
  const message = `it is not MPEG-TS, MP4, an HLS playlist, a DASH manifest or an HEVC or H.264 byte stream; ${REMUX_TO_TS}`;
  return new HevcSignalError('UNSUPPORTED_INPUT', message);
}

/** Holds the first bytes until their format is known, then passes everything to the core that `open` makes for it. */
export class Detecting implements Consumer {
  detected: Detected | undefined;
  private readonly open: (detected: Detected) => Consumer;
  private core: Consumer | undefined;
  private held: Buffer[] = [];
  private length = 0;
  private nextTry = 0;

  constructor(open: (detected: Detected) => Consumer) {
    this.open = open;
  }

  push(bytes: Buffer): void {
    if (this.core) {
      if (!this.core.hasEnough) this.core.push(bytes);
      return;
    }
    this.length += bytes.length;
    if (
      this.length >= this.nextTry &&
      this.begin(this.held.length > 0 ? Buffer.concat([...this.held, bytes]) : bytes, false)
    )
      return;
    this.held.push(copyOf(bytes));
  }

  chunkLength(offset: number): number | undefined {
    return this.core?.chunkLength?.(offset);
  }

  get hasEnough(): boolean {
    return this.core?.hasEnough ?? false;
  }

  remainingSteps(): Generator<number | undefined> | undefined {
    return this.core?.remainingSteps?.();
  }

  close(error: Error | null = null): void {
    this.core?.close?.(error);
  }

  get movedAfter(): number {
    return this.core?.movedAfter ?? Number.POSITIVE_INFINITY;
  }

  get relocate(): Relocate | undefined {
    return this.core?.relocate;
  }

  get isCutOff(): boolean | undefined {
    return this.core?.isCutOff;
  }

  get shiftsCounters(): boolean | undefined {
    return this.core?.shiftsCounters;
  }

  end(): void {
    if (!this.core) this.begin(Buffer.concat(this.held), true);
    this.core?.end();
  }

  private begin(head: Buffer, atEnd: boolean): boolean {
    const detected = detect(head, atEnd);
    if (detected === null || (atEnd && !detected)) throw unsupported(head);
    // Trying again after every small chunk would take time with the square of the length.
    this.nextTry = head.length + (head.length >> 3);
    if (!detected) return false;
    this.detected = detected;
    this.held = [];
    this.core = this.open(detected);
    this.core.push(head);
    return true;
  }
}

/** Opens a core that takes only transport streams. */
export function forTransportStream(job: string, open: (framing: Framing) => Consumer): Consumer {
  return new Detecting((detected) => {
    if (detected.format === 'ts') return open(detected.framing);
    // A byte stream has no timestamps for ffmpeg to copy.
    const remedy = detected.format === 'annexb' ? 'have the encoder write that' : REMUX_TO_TS;
    throw new HevcSignalError('REFUSED', `${job} works on MPEG-TS; ${remedy}`);
  });
}
