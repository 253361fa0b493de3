/** Where the files of a presentation are read from and written to. Nothing may lead out of either folder. */

import { join, relative } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { Folder } from '../../io/folder.ts';
import { isWithin, realTarget } from '../../io/paths.ts';
import type { Limits } from '../../limits.ts';
import { segmentCounter } from '../../presentation/media-source.ts';
import type { ByteRange } from '../../presentation/model.ts';
import { filesOf, type Rendition } from '../../presentation/model.ts';

export class Layout {
  readonly input: Folder;
  /** The output folder, with its links followed. */
  readonly to: string;
  readonly inPlace: boolean;
  private readonly from: string;

  constructor(input: Folder, outputFolder: string) {
    this.input = input;
    this.from = realTarget(input.path);
    this.to = realTarget(outputFolder);
    this.inPlace = this.from === this.to;
  }

  /** Where a file of the presentation is to be written. */
  targetOf(url: URL): string {
    const path = this.input.pathOf(url) as string;
    const name = relative(this.input.path, path);
    const refuse = (how: string): never => {
      throw new HevcSignalError(
        'REFUSED',
        `${name} ${how}; keep every file of a presentation in or below the folder of its manifest`,
      );
    };
    if (!isWithin(this.input.path, path)) refuse("is outside the manifest's folder");
    if (!isWithin(this.from, realTarget(path))) refuse("is a link that leads out of the manifest's folder");
    const target = realTarget(join(this.to, name));
    return isWithin(this.to, target)
      ? target
      : refuse('would be written through a link that leads out of the output folder');
  }

  /**
   * Goes through every reference before anything is written. The renditions in `video` are to be fixed, and the others
   * copied. Returns the real path of every file, and whether any is addressed by byte ranges. `onFile` is told of each
   * file on this machine, with where it is to be written.
   */
  verify(
    renditions: readonly Rendition[],
    video: ReadonlySet<Rendition>,
    limits: Limits,
    notifier: Notifier,
    onFile?: (rendition: Rendition, target: string, ranges: readonly ByteRange[]) => void,
  ): { sources: Set<string>; hasRanges: boolean } {
    const { input } = this;
    const count = segmentCounter(limits);
    const sources = new Set<string>();
    const targets: string[] = [];
    let hasRanges = false;
    for (const rendition of renditions) {
      const isFixed = video.has(rendition);
      for (const { url, role, ranges } of filesOf(rendition, input, count)) {
        hasRanges ||= ranges.length > 0;
        const path = input.pathOf(url);
        if (path !== undefined) {
          const target = this.targetOf(url);
          targets.push(target);
          onFile?.(rendition, target, ranges);
          sources.add(realTarget(path));
        }
        const name = input.nameOf(url);
        if (isFixed && role === 'index')
          throw new HevcSignalError('REFUSED', `${name} is an index apart from its media, which fix cannot keep right`);
        if (input.exists(url) || (rendition.dynamic && role === 'media')) continue;
        if (isFixed && role !== 'other')
          throw new HevcSignalError(
            'REFUSED',
            `the segment ${name} is missing; restore it, or remove it from the manifest`,
          );
        notifier.warning('no-media', `${name} is remote or absent, so it is neither fixed nor copied`, rendition.place);
      }
    }
    const overwritten = this.inPlace ? undefined : targets.find((target) => sources.has(target));
    if (overwritten)
      throw new HevcSignalError(
        'USAGE',
        `the output would replace ${overwritten}, which is part of the input; name another folder`,
      );
    return { sources, hasRanges };
  }
}
