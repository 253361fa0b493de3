/** Decides what the replacement of a file means for the documents that use it: nothing, an update, or a refusal. */

import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Relocate } from '../../bits/bytes.ts';
import { HevcSignalError } from '../../errors.ts';
import type { StatedAttributes } from '../../manifests/model.ts';
import { isOutOfBand } from '../../media/entry-types.ts';
import type { Settings } from '../../pass/settings.ts';
import { realTarget } from '../../storage/paths.ts';
import type { StagedFile } from '../../storage/staged-file.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { namesOf } from './document-files.ts';
import { type DocumentIndex, entryOf, type Reading, type Use } from './document-index.ts';

/** How the new content of a media file differs from the input. */
export interface MediaChange {
  /** The offset after which bytes of the input lie elsewhere in the output; infinite if none do. */
  movedAfter: number;
  /** Absent where no offset can be found again, as in a transport stream that is not fixed through its playlist. */
  relocate?: Relocate;
  /** Whether a transport stream ends on other continuity counters than it did. */
  shiftsCounters?: boolean;
  /** The path of the input, if the file is a copy of it in another folder. */
  copyOf?: string;
  /** The settings that the file was fixed with, if it was fixed. */
  settings?: Settings;
}

/** The documents that the job was given and rewrites itself, and the files that are fixed with them. */
export interface OwnPresentation {
  /** The real paths of the documents. */
  documents: ReadonlySet<string>;
  has(path: string): boolean;
}

const NOT_THE_INPUT = 'what it points at is not the input';
const NOT_FOLLOWED = 'the byte ranges of a transport stream follow it only when the playlist is given';

export class DocumentGuard {
  private readonly index: DocumentIndex;
  private readonly reading: Reading;
  private readonly presentation: OwnPresentation | undefined;
  /** The job's own documents, until their folders have been given to the index to search. */
  private readonly unlisted: string[];
  private readonly ownDocuments = new Map<string, boolean>();

  constructor(index: DocumentIndex, reading: Reading, presentation?: OwnPresentation) {
    this.index = index;
    this.reading = reading;
    this.presentation = presentation;
    this.unlisted = [...(presentation?.documents ?? [])];
  }

  /** Returns the documents whose byte ranges have to be updated for the file. Throws if one would be left wrong. */
  *admit(file: StagedFile, change: MediaChange): Generator<void, string[]> {
    const { name, target } = file;
    const folders = [target, name, ...this.unlisted.splice(0)].map(dirname);
    const uses = yield* this.index.usesOf(target, folders, this.reading);
    const { following, refusal } = this.judge(file, change, uses);
    if (refusal && !(yield* file.equals(target))) throw refusal;
    return following;
  }

  /** Refuses a copy of a TS segment whose continuity counters would not join those of the segments listed with it. */
  *admitCopy(file: StagedFile, source: string): Generator<void> {
    const uses = yield* this.index.usesOf(realTarget(source), [dirname(source)], this.reading);
    const documents = uses.filter(({ isOneOfSeveral }) => isOneOfSeveral).map(({ document }) => document);
    if (documents.length > 0) throw countersJump(file, documents);
  }

  private judge(
    file: StagedFile,
    { settings, relocate, shiftsCounters, movedAfter: inInput }: MediaChange,
    all: readonly Use[],
  ): { following: string[]; refusal?: Error } {
    const uses = all.filter(({ document }) => !this.isOwn(document));
    const movedAfter = uses.length > 0 ? file.movedAfter(inInput) : inInput;
    const splitsInit = this.presentation !== undefined || settings?.target.relabelsMedia === true;
    const documentsOf = (some: readonly Use[]): string[] => some.map(({ document }) => document);
    let refusal: Error | undefined;
    const refuse = (documents: string[], error: (file: StagedFile, documents: string[]) => Error): void => {
      if (documents.length > 0) refusal ??= error(file, documents);
    };

    const unmappable = !file.isInput ? NOT_THE_INPUT : relocate ? undefined : NOT_FOLLOWED;
    const following: string[] = [];
    const stuck: { document: string; obstacle: string }[] = [];
    for (const use of Number.isFinite(movedAfter) ? uses : []) {
      const { document, lastBoundary } = use;
      if (lastBoundary === 0) continue;
      const obstacle = unmappable ?? use.obstacle ?? this.index.obstacleOf(document);
      // Another job may have moved updatable ranges since they were indexed, so `lastBoundary` is not trusted here.
      if (obstacle === undefined) following.push(document);
      else if (lastBoundary > movedAfter) stuck.push({ document, obstacle });
    }
    const alike = stuck.filter(({ obstacle }) => obstacle === stuck[0].obstacle).map(({ document }) => document);
    refuse(alike, () => wrongBytes(file, alike, stuck[0].obstacle));

    refuse(documentsOf(uses.filter(({ isLive }) => isLive && file.isInput)), underPackager);
    refuse(documentsOf(uses.filter(({ isOneOfSeveral }) => isOneOfSeveral && shiftsCounters)), countersJump);
    const isLeftBehind = (use: Use): boolean =>
      [...use.partners].some((path) => !this.presentation?.has(path)) && !this.index.isFixedToo(entryOf(use));
    refuse(documentsOf(splitsInit ? uses.filter(isLeftBehind) : []), partlyFixed);

    const contradicted = all
      .flatMap(({ stated }) => (stated && settings && contradicts(settings, stated) ? fileURLToPath(stated.by) : []))
      .filter((document) => !this.isOwn(document) && !this.index.isFixedToo(document));
    refuse(contradicted, wrongAttributes);
    return { following, refusal };
  }

  private isOwn(document: string): boolean {
    if (!this.ownDocuments.has(document))
      this.ownDocuments.set(document, this.presentation?.documents.has(realTarget(document)) === true);
    return this.ownDocuments.get(document) as boolean;
  }
}

function contradicts(settings: Settings, { codecs = '', colour: stated }: StatedAttributes): boolean {
  const { sampleEntry, colour } = settings;
  const [, entry, profile] = /\b(hvc1|hev1|dvh1|dvhe)(?:\.(\d+))?/.exec(codecs) ?? [];
  const differs = (key: keyof ColourDescription): boolean => stated[key]?.includes(colour?.[key] as number) === false;
  return (
    (sampleEntry !== undefined && entry !== undefined && isOutOfBand(entry) !== isOutOfBand(sampleEntry)) ||
    (settings.target.relabelsProfile && profile === '1') ||
    (colour !== undefined && (Object.keys(colour) as (keyof ColourDescription)[]).some(differs))
  );
}

function notReplaced(
  { name, earlier }: StagedFile,
  documents: readonly string[],
  harm: string,
  remedy: string,
): HevcSignalError {
  const message = `${name} is not ${earlier ? 'replaced' : 'written'}: ${namesOf(documents, dirname(name))} ${harm}; ${remedy}`;
  return new HevcSignalError('REFUSED', message);
}

export function wrongBytes(file: StagedFile, documents: readonly string[], obstacle: string): HevcSignalError {
  const harm = `would point at the wrong bytes of it, and cannot be updated, as ${obstacle}`;
  return notReplaced(file, documents, harm, 'fix the media before it is packaged, or write to another folder with -o');
}

function underPackager(file: StagedFile, documents: readonly string[]): HevcSignalError {
  const harm = 'has not ended, and its packager goes on with the signalling that it began with';
  return notReplaced(file, documents, harm, 'wait until it has ended, or write to another folder with -o');
}

function countersJump(file: StagedFile, documents: readonly string[]): HevcSignalError {
  const harm = 'would list segments whose continuity counters no longer join, as packets are added';
  return notReplaced(file, documents, harm, 'give that to fix, in place of its media');
}

function partlyFixed(file: StagedFile, documents: readonly string[]): HevcSignalError {
  const harm = 'would list an init segment and media segments of which only some are fixed, and so disagree';
  return notReplaced(file, documents, harm, 'give that to fix, or fix the media before it is packaged');
}

function wrongAttributes(file: StagedFile, documents: readonly string[]): HevcSignalError {
  const harm = 'would state a codec or a colour that it no longer has';
  return notReplaced(file, documents, harm, 'give that to fix, in place of its media');
}
