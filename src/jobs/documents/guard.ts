/** Refuses to replace a file when that would make a manifest or a playlist untrue. */

import { dirname, relative } from 'node:path';
import { HevcSignalError } from '../../errors.ts';
import { takesRelabelledMain } from '../../rules/ts26116/repair-policy.ts';
import type { Settings } from '../../streams/options.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { realTarget } from '../paths.ts';
import type { Replacement } from '../replacement.ts';
import { DocumentIndex, type Reading, type Use } from './document-index.ts';
import type { Stated } from './renditions.ts';

/** The options that change what the video is said to be. */
export type Relabelling = Pick<Settings, 'colour' | 'sampleEntry' | 'op'>;

export interface Change extends Relabelling {
  /** The offset after which bytes of the input lie elsewhere in the output; infinite if none do. */
  movedAfter: number;
}

/** A manifest that the job rewrites, and the files that are repaired with it. */
export interface OwnPresentation {
  manifest: string;
  repairs(path: string): boolean;
}

const MOST_NAMED = 5;

export class DocumentGuard {
  private readonly index: DocumentIndex;
  private readonly reading: Reading;
  private readonly own: OwnPresentation | undefined;
  private readonly ownDocuments = new Map<string, boolean>();

  constructor(index: DocumentIndex | undefined, reading: Reading, own?: OwnPresentation) {
    this.index = index ?? new DocumentIndex();
    this.reading = reading;
    this.own = own;
  }

  /** Most repairs of a lone file move nothing and relabel nothing, and then no document is read. */
  allow(file: Replacement, change: Change): void {
    const movedAfter = file.movedAfter(change.movedAfter);
    const splitsInit = this.own !== undefined || change.colour !== undefined || change.sampleEntry !== undefined;
    if (movedAfter === undefined || !(Number.isFinite(movedAfter) || splitsInit || takesRelabelledMain(change.op)))
      return;
    const uses = this.othersUsing(file.target, file.name);
    const refuse = (documents: string[], harm: string, remedy: string): void => {
      if (documents.length === 0 || file.isIdentical()) return;
      const problem = `${file.name} is not replaced: ${namesOf(documents, dirname(file.name))} ${harm}`;
      throw new HevcSignalError('REFUSED', `${problem}; ${remedy}`);
    };
    refuse(
      uses.filter(({ lastBoundary }) => lastBoundary > movedAfter).map(({ document }) => document),
      'would point at the wrong bytes of it',
      'fix the media before it is packaged, or write to another folder with -o',
    );
    const isLeftBehind = ({ document, partners }: Use): boolean =>
      [...partners].some((path) => !this.own?.repairs(path)) && !this.index.isFixedToo(document);
    refuse(
      splitsInit ? uses.filter(isLeftBehind).map(({ document }) => document) : [],
      'would list an init segment and media segments of which only some are fixed, and so disagree',
      'fix the media before it is packaged',
    );
    refuse(
      uses.flatMap(({ stated }) =>
        stated && contradicts(change, stated) && !this.index.isFixedToo(stated.document) ? stated.document : [],
      ),
      'would state a codec or a colour that it no longer has',
      'correct that first, or fix the media before it is packaged',
    );
  }

  private othersUsing(path: string, name: string): Use[] {
    const folders = [path, name, this.own?.manifest ?? path].map(dirname);
    return this.index.usesOf(path, folders, this.reading).filter(({ document }) => !this.isOwn(document));
  }

  private isOwn(document: string): boolean {
    if (!this.ownDocuments.has(document)) this.ownDocuments.set(document, realTarget(document) === this.own?.manifest);
    return this.ownDocuments.get(document) as boolean;
  }
}

function contradicts({ sampleEntry, colour, op }: Relabelling, { codecs = '', colour: stated }: Stated): boolean {
  const [, entry, profile] = /\b(hvc1|hev1)(?:\.(\d+))?/.exec(codecs) ?? [];
  const differs = (key: keyof ColourDescription): boolean => stated[key]?.includes(colour?.[key] as number) === false;
  return (
    (sampleEntry !== undefined && entry !== undefined && entry !== sampleEntry) ||
    (takesRelabelledMain(op) && profile === '1') ||
    (colour !== undefined && (Object.keys(colour) as (keyof ColourDescription)[]).some(differs))
  );
}

/** Each document once, by its path from `folder`. */
export function namesOf(documents: readonly string[], folder: string): string {
  const names = [...new Set(documents.map((document) => relative(realTarget(folder), realTarget(document))))].sort();
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return names.slice(0, MOST_NAMED).join(', ') + more;
}

export function notCopied(playlists: readonly string[], folder: string): string {
  return `HLS playlists are not copied to the output folder (${namesOf(playlists, folder)}), and their byte ranges may not fit the fixed media`;
}
