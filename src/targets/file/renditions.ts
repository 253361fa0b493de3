/** The video of an input as requirements see it: renditions, each with its formats. */

import type { Place } from '../../events.ts';
import { streamPlace, type VideoInfo } from '../../media/video-info.ts';
import { MAX_CHANGES } from '../../media/video-log.ts';
import type { FormatOfStream } from './types.ts';

/** A DASH Representation, an HLS media playlist, or a track or PID of a file. */
export interface ReadRendition {
  at: Place;
  formats: { format: FormatOfStream; at: Place }[];
}

/** Trick-mode video has its own frame rate, and stands in for no rendition. `video` lists no HLS I-frame playlist. */
const played = (video: readonly VideoInfo[]): VideoInfo[] => video.filter(({ trickMode }) => !trickMode);

const isRead = ({ width, pictures }: VideoInfo): boolean => width !== null && pictures > 0;

/** A playlist has a stream for each run between discontinuities, and those are one rendition. */
export function renditionsOf(video: readonly VideoInfo[]): ReadRendition[] {
  const renditions = new Map<string, ReadRendition>();
  for (const { changes, frameRates = [], ...first } of played(video).filter(isRead)) {
    const stream = streamPlace(first);
    const { pid, trackId, ...inDocument } = stream;
    const place = Object.keys(inDocument).length > 0 ? inDocument : stream;
    const key = JSON.stringify(place);
    const rendition: ReadRendition = renditions.get(key) ?? { at: place, formats: [] };
    renditions.set(key, rendition);
    rendition.formats.push({ format: first, at: stream });
    // When the rate changed is not known, so each rate is taken to go with the first format.
    for (const frameRate of frameRates) rendition.formats.push({ format: { ...first, frameRate }, at: stream });
    for (const { at, ...change } of changes)
      rendition.formats.push({ format: { ...first, ...change }, at: { ...stream, ...at } });
  }
  return [...renditions.values()];
}

/** The places of the streams that have no picture that can be read, or may have more formats than are listed. */
export function partlyRead(video: readonly VideoInfo[]): Place[] {
  return played(video)
    .filter((info) => !isRead(info) || info.changes.length === MAX_CHANGES)
    .map(streamPlace);
}

/** How many of these a player could choose among. In DASH, that is the most that one Period has. */
export function mostAtOnce(renditions: readonly ReadRendition[]): number {
  const counts = new Map<string | undefined, number>();
  for (const { at } of renditions) counts.set(at.period, (counts.get(at.period) ?? 0) + 1);
  return Math.max(0, ...counts.values());
}
