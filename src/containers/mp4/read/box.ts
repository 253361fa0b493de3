/** ISO/IEC 14496-12 4.2: boxes, with their sizes and nesting bounded before anything reads their fields. */

import { readUint, uint } from '../../../bits/bytes.ts';
import { type HevcSignalError, ifReadable, malformed } from '../../../errors.ts';
import { enforce, type Limits } from '../../../limits.ts';

export interface BoxHeader {
  type: string;
  /** Its offset in the input. */
  start: number;
  /** Infinite when it runs to the end of the file. */
  size: number;
  headerSize: number;
}

export interface Box extends BoxHeader {
  /** What follows the header. */
  body: Buffer;
  parent?: Box;
  children: Box[];
  /** Set where its size is given as 0, so that it runs to the end of its parent. */
  isOpenEnded?: boolean;
}

/** The bytes of a visual sample entry ahead of its boxes. */
export const VISUAL_ENTRY_BYTES = 78;

/** Where in its body the children of each container begin. */
const CHILDREN_AT = new Map<string, number>([
  ...'moov trak mdia minf stbl mvex moof traf mfra sinf'.split(' ').map((type) => [type, 0] as const),
  ...'hvc1 hev1 avc1 avc3 dvh1 dvhe dva1 dvav encv'.split(' ').map((type) => [type, VISUAL_ENTRY_BYTES] as const),
  ['stsd', 8],
]);

/** No real box has anything like this many descendants, and each takes far more memory than its eight bytes. */
export const MAX_BOXES = 200_000;

export function printableType({ type }: Pick<BoxHeader, 'type'>): string {
  return type.replace(/[^ -~]/g, '?');
}

export function boxError(box: Pick<BoxHeader, 'type' | 'start'>, problem: string): HevcSignalError {
  return malformed(`the '${printableType(box)}' box at byte ${box.start} ${problem}`);
}

export function cutOff(header: BoxHeader, length: number): HevcSignalError {
  return boxError(header, `is cut off after ${length} of its ${header.size} bytes`);
}

export function cutOffHeader(start: number): HevcSignalError {
  return malformed(`the input is cut off within the header of a box at byte ${start}`);
}

/** Tells a top-level box from stray bytes by its type, which must be printable. */
export function requireTextType(header: BoxHeader): void {
  if (!/^[ -~\xa9]{4}$/.test(header.type)) throw boxError(header, 'is no box: its type is not text');
}

export function tooShort(box: Box): HevcSignalError {
  return boxError(box, 'is too short for its fields');
}

export function startsLikeMp4(head: Buffer): boolean {
  return /^(ftyp|styp|moov|moof|sidx|mdat|free|skip|wide|emsg|prft|pdin)$/.test(head.toString('latin1', 4, 8));
}

/** Reads the header at index `at`, whose input offset is `start`. Undefined if `bytes` end within it. */
export function readBoxHeader(bytes: Buffer, at: number, start: number): BoxHeader | undefined {
  if (bytes.length - at < 8) return undefined;
  const stated = readUint(bytes, at, 4);
  const headerSize = stated === 1 ? 16 : 8;
  if (bytes.length - at < headerSize) return undefined;
  const type = String.fromCharCode(bytes[at + 4], bytes[at + 5], bytes[at + 6], bytes[at + 7]);
  const size = stated === 0 ? Number.POSITIVE_INFINITY : stated === 1 ? readUint(bytes, at + 8, 8) : stated;
  if (size < headerSize) throw boxError({ type, start }, `has the impossible size ${size}`);
  return { type, start, size, headerSize };
}

/** Parses a complete box and its descendants. `start` is its offset in the input. */
export function parseBox(bytes: Buffer, start: number, limits: Limits): Box {
  let count = 0;
  const parse = (header: BoxHeader, body: Buffer, depth: number, parent?: Box): Box => {
    enforce(limits, 'maxBoxDepth', depth, 'the nesting of boxes', header.start);
    if (++count > MAX_BOXES) throw boxError(header, `is one of more than ${MAX_BOXES} in one box`);
    const box: Box = {
      type: header.type,
      start: header.start,
      size: header.headerSize + body.length,
      headerSize: header.headerSize,
      body,
      parent,
      children: [],
      isOpenEnded: header.size === Number.POSITIVE_INFINITY,
    };
    let at = CHILDREN_AT.get(box.type) ?? body.length;
    if (at > body.length) throw tooShort(box);
    // QuickTime may end a list of boxes with zero bytes, or with a box whose type is 0.
    while (body.length - at >= 8 && body.readUInt32BE(at + 4) !== 0) {
      const child = readBoxHeader(body, at, bodyStart(box) + at);
      const end = child && (child.size === Number.POSITIVE_INFINITY ? body.length : at + child.size);
      if (!child || !end || end > body.length)
        throw boxError(child ?? box, `overruns the '${box.type}' box that holds it`);
      box.children.push(parse(child, body.subarray(at + child.headerSize, end), depth + 1, box));
      at = end;
    }
    return box;
  };
  const header = readBoxHeader(bytes, 0, start) as BoxHeader;
  return parse(header, bytes.subarray(header.headerSize), 1);
}

export function bodyStart({ start, headerSize }: BoxHeader): number {
  return start + headerSize;
}

export function endOf({ start, size }: BoxHeader): number {
  return start + size;
}

export function childOf(box: Box | undefined, ...path: string[]): Box | undefined {
  let found = box;
  for (const type of path) found = found?.children.find((child) => child.type === type);
  return found;
}

/** The body of a box among the boxes that fill `bytes`, for containers that `parseBox` does not enter. */
export function bodyAt(bytes: Buffer, type: string, ...below: string[]): Buffer | undefined {
  for (let at = 0; at + 8 <= bytes.length; at += Math.max(8, bytes.readUInt32BE(at))) {
    if (bytes.toString('latin1', at + 4, at + 8) !== type) continue;
    const body = bytes.subarray(at + 8, at + bytes.readUInt32BE(at));
    return below.length === 0 ? body : bodyAt(body, below[0], ...below.slice(1));
  }
  return undefined;
}

/** The children of a box that `parseBox` does not enter, starting at `from`, up to any that overruns it. */
export function* boxesWithin(parent: Box, from = 0): Generator<Box> {
  const { body } = parent;
  for (let at = from; ; ) {
    const header = ifReadable(() => readBoxHeader(body, at, bodyStart(parent) + at));
    if (!header || at + header.size > body.length) return;
    yield { ...header, body: body.subarray(at + header.headerSize, at + header.size), parent, children: [] };
    at += header.size;
  }
}

export function childrenOf(box: Box | undefined, type: string): Box[] {
  return box?.children.filter((child) => child.type === type) ?? [];
}

export function requiredChild(box: Box, ...path: string[]): Box {
  const child = childOf(box, ...path);
  if (!child) throw boxError(box, `has no '${path.join('/')}' box`);
  return child;
}

/** Where a field lies in the body of a box. */
export interface BoxField {
  box: Box;
  at: number;
  length: number;
}

/** An unsigned field of a box's body. */
export function fieldOf(box: Box, at: number, length: number): number {
  if (at + length > box.body.length) throw tooShort(box);
  return readUint(box.body, at, length);
}

/** The width in bytes of a full box's times and offsets: 8 in version 1, and otherwise 4. */
export function widthOf(box: Box): 4 | 8 {
  return fieldOf(box, 0, 1) === 1 ? 8 : 4;
}

export function writeBox(type: string, ...body: Buffer[]): Buffer {
  const size = body.reduce((sum, part) => sum + part.length, 8);
  return Buffer.concat([uint(4, size), Buffer.from(type, 'latin1'), ...body]);
}
