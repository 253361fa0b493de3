/** Where the files of a presentation are read from and written to. Nothing may lead out of either folder. */

import { sep } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import { segmentCounter } from '../../manifests/media-source.ts';
import type { ByteRange, DocumentFormat } from '../../manifests/model.ts';
import { DOCUMENT_NAMES, filesOf, type Rendition, whereNamed } from '../../manifests/model.ts';
import { FileTable, type ResolvedFile } from '../../storage/file-table.ts';
import type { Folder } from '../../storage/folder.ts';
import { isWithin, realTarget } from '../../storage/paths.ts';
import type { Destination } from '../../storage/staged-file.ts';
import type { OpenedPresentation } from './opened.ts';

export class Layout {
  readonly input: Folder;
  /** The output folder, with its links followed. */
  readonly to: string;
  readonly inPlace: boolean;
  private readonly from: string;
  private readonly outputs = new FileTable();
  private readonly document: string;

  constructor(input: Folder, outputFolder: string, format: DocumentFormat) {
    this.document = DOCUMENT_NAMES[format];
    this.input = input;
    this.from = realTarget(input.path);
    this.to = realTarget(outputFolder);
    this.inPlace = this.from === this.to;
  }

  /** The real paths of the folders that have been looked in so far, on either side. */
  get folders(): Set<string> {
    return new Set([this.to, ...this.input.table.folders.values(), ...this.outputs.folders.values()]);
  }

  /** The real path of a file on this machine. */
  sourceOf(url: URL): string {
    return (this.input.fileAt(url) as ResolvedFile).real;
  }

  /** Whether a URL is inside the input folder, also with symbolic links followed. */
  holds(url: URL): boolean {
    const path = this.input.pathOf(url);
    return path !== undefined && isWithin(this.input.path, path) && isWithin(this.from, realTarget(path));
  }

  /** Where a file of the presentation is to be written. `where` is the prefix of a refusal's message. */
  targetOf(url: URL, where = ''): Destination {
    const { input, inPlace } = this;
    const source = input.fileAt(url) as ResolvedFile;
    const name = input.nameOf(url);
    const refuse = (how: string): never => {
      throw new HevcSignalError(
        'REFUSED',
        `${where}${name} ${how}; keep every file of a presentation in or below the folder of its ${this.document}`,
      );
    };
    if (!isWithin(input.path, source.path)) refuse(`is outside the ${this.document}'s folder`);
    if (!isWithin(this.from, source.real)) refuse(`is a link that leads out of the ${this.document}'s folder`);
    const { real, version } = inPlace ? source : this.outputs.at([this.to.replace(/[\\/]$/, ''), name].join(sep));
    if (!isWithin(this.to, real)) refuse('would be written through a link that leads out of the output folder');
    return { name: real, target: real, earlier: version, isInput: inPlace && version !== undefined, source };
  }

  /**
   * Goes through every reference before anything is written, and yields after each.
   * `onFile` is told of each file on this machine, with where it is to be written.
   */
  *verify(
    { renditions, fixed, variants }: Pick<OpenedPresentation, 'renditions' | 'fixed' | 'variants'>,
    limits: Limits,
    notifier: Notifier,
    onFile?: (rendition: Rendition, target: string, ranges: readonly ByteRange[]) => void,
  ): Generator<void> {
    const { input } = this;
    const count = segmentCounter(limits);
    const sources = new Set<string>();
    const targets: string[] = [];
    const add = (url: URL, where: string): string => {
      const { target } = this.targetOf(url, where);
      targets.push(target);
      if (!this.inPlace) sources.add(this.sourceOf(url));
      return target;
    };
    for (const { url, where } of variants) add(url, where);
    for (const rendition of renditions) {
      const isFixed = fixed.has(rendition);
      const absent = { first: '', count: 0 };
      for (const file of filesOf(rendition, input, count)) {
        const { url, role, ranges } = file;
        const where = whereNamed(rendition, file);
        yield;
        const target = input.fileAt(url) && add(url, where);
        if (target) onFile?.(rendition, target, ranges);
        if (isFixed && role === 'index')
          throw new HevcSignalError(
            'REFUSED',
            `${input.nameOf(url)} is an index apart from its media, which fix cannot keep right`,
          );
        const size = input.sizeOf(url);
        if (size || (size === 0 && !isFixed) || (size === undefined && rendition.dynamic && role === 'media')) continue;
        const name = input.nameOf(url);
        if (isFixed && role !== 'other')
          throw new HevcSignalError(
            'REFUSED',
            `${where}the segment ${name} is ${size === 0 ? 'empty' : 'missing'}; restore it, or remove it from the ${this.document}`,
          );
        if (size === undefined && absent.count++ === 0) absent.first = name;
      }
      if (absent.count === 0) continue;
      const files = absent.count === 1 ? `${absent.first} is` : `${absent.first} and ${absent.count - 1} more are`;
      notifier.warning('no-media', `${files} remote or absent, and so neither fixed nor copied`, rendition.place);
    }
    const overwritten = targets.find((target) => sources.has(target));
    if (overwritten)
      throw new HevcSignalError(
        'USAGE',
        `the output would replace ${overwritten}, which is part of the input; name another folder`,
      );
  }
}
