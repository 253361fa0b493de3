/** Slips on the command line that would destroy a file, such as `check --html *.ts` with the page's name forgotten. */

import { decodeText } from '../bits/text.ts';
import { detect } from '../engine/detect.ts';
import { HevcSignalError } from '../errors.ts';
import { isPlaylistName } from '../manifests/read.ts';
import { chunksOfFile } from '../storage/descriptors.ts';
import { isReplaced, type StandardOutput } from '../storage/output.ts';
import { realTarget, statsOf } from '../storage/paths.ts';

/** Text has none of the first eight control characters, and compressed or raw media has. */
const isBinary = (text: string): boolean => [...text].some((character) => character < '\b');

function kindOf(path: string): 'media' | 'a manifest' | 'a playlist' | undefined {
  const [head = Buffer.alloc(0)] = chunksOfFile(path);
  const text = decodeText(head);
  const format = detect(head, true)?.name;
  if (format === 'dash') return 'a manifest';
  if (format === 'hls' || (head.length > 0 && isPlaylistName(path))) return 'a playlist';
  return format || isBinary(text) || /^(YUV4MPEG2|WEBVTT)/.test(text) ? 'media' : undefined;
}

/** Text never replaces media, and a manifest or a playlist is replaced only by another of its kind. */
export function refuseTextOverMedia(
  target: string | StandardOutput,
  text: 'a manifest' | 'a playlist' | 'a report' | 'metadata',
): void {
  if (typeof target !== 'string' || !isReplaced(target) || !statsOf(target)?.isFile()) return;
  const kind = kindOf(target);
  if (kind === undefined || kind === text) return;
  throw new HevcSignalError('USAGE', `${target} is ${kind}, and is not replaced by ${text}; name another file`);
}

/** A job does not write over a file that it takes its settings from. */
export function refuseToReplace(target: string | StandardOutput, source: unknown, what: string): void {
  if (typeof target === 'string' && typeof source === 'string' && realTarget(target) === realTarget(source))
    throw new HevcSignalError('USAGE', `the output would replace ${what}; give it another name`);
}
