/** `fix` for a DASH presentation on disk: its segments and its manifest, all or nothing. */

import type { Stats } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { analyseManifest, localVideo, repairManifest, segmentCounter } from '../checks/dash/analysis.ts';
import type { MediaSource } from '../checks/dash/media.ts';
import { Dossier } from '../checks/dossier.ts';
import { type ByteRange, filesOf, type SegmentFile } from '../dash/addressing.ts';
import { type Manifest, type Representation, readManifest } from '../dash/manifest.ts';
import type { Element } from '../dash/xml.ts';
import { HevcSignalError } from '../errors.ts';
import { Notifier } from '../events.ts';
import type { OffsetMap } from '../mp4/offset-map.ts';
import { takesRelabelledMain } from '../rules/ts26116/repair-policy.ts';
import { sameContent } from '../streams/file-io.ts';
import { createMp4Fixer } from '../streams/fixer.ts';
import type { Settings } from '../streams/options.ts';
import { DocumentIndex } from './documents/document-index.ts';
import { type Change, DocumentGuard, notCopied } from './documents/guard.ts';
import { Folder } from './folder.ts';
import { isWithin, realTarget, statsOf } from './paths.ts';
import { countFiles, paced } from './presentation.ts';
import type { Replacement } from './replacement.ts';
import type { JobSetting } from './setting.ts';
import { Staging } from './staging.ts';

class PresentationRepair {
  private readonly manifest: Manifest;
  private readonly folder: Folder;
  private readonly settings: Settings;
  private readonly notifier: Notifier;
  private readonly from: string;
  private readonly to: string;
  /** The Representations that are repaired; the files of the others are copied. */
  readonly video: Set<Representation>;
  /** Every file of the presentation, with its links followed. */
  readonly sources = new Set<string>();
  /** The media that is staged, by target. */
  readonly staged = new Map<string, { file: Replacement; change: Change }>();
  private readonly ranges = new Map<Element, Map<string, ByteRange>>();

  constructor(manifest: Manifest, folder: Folder, outputFolder: string, settings: Settings, notifier: Notifier) {
    this.manifest = manifest;
    this.folder = folder;
    this.settings = settings;
    this.notifier = notifier;
    this.from = realTarget(folder.path);
    this.to = realTarget(outputFolder);
    this.video = localVideo(manifest, folder, settings.limits);
  }

  get representations(): Representation[] {
    return this.manifest.sets.flatMap(({ representations }) => representations);
  }

  /** Where a file of the presentation is to be written. A way out of either folder is refused. */
  targetOf(path: string): string {
    const name = relative(this.folder.path, path);
    const refuse = (how: string): never => {
      throw new HevcSignalError(
        'REFUSED',
        `${name} ${how}; keep every file of a presentation in or below the folder of its manifest`,
      );
    };
    if (!isWithin(this.folder.path, path)) refuse("is outside the manifest's folder");
    if (!isWithin(this.from, realTarget(path))) refuse("is a link that leads out of the manifest's folder");
    const target = realTarget(join(this.to, name));
    return isWithin(this.to, target)
      ? target
      : refuse('would be written through a link that leads out of the output folder');
  }

  /** Goes through every reference before anything is written. */
  verify(): void {
    const count = segmentCounter(this.settings.limits);
    const targets: string[] = [];
    for (const representation of this.representations) {
      const repaired = this.video.has(representation);
      for (const { url, role } of filesOf(representation, this.folder, count)) {
        const path = this.folder.pathOf(url);
        if (path !== undefined) {
          targets.push(this.targetOf(path));
          this.sources.add(realTarget(path));
        }
        const name = this.folder.nameOf(url);
        if (repaired && role === 'index')
          throw new HevcSignalError('REFUSED', `${name} is an index apart from its media, which fix cannot keep right`);
        if (this.folder.exists(url) || (representation.dynamic && role === 'media')) continue;
        if (repaired && role !== 'other')
          throw new HevcSignalError(
            'REFUSED',
            `the segment ${name} is missing; restore it, or remove it from the manifest`,
          );
        this.notifier.warning(
          'no-media',
          `${name} is remote or absent, so it is neither repaired nor copied`,
          representation.place,
        );
      }
    }
    const overwritten = this.from === this.to ? undefined : targets.find((target) => this.sources.has(target));
    if (overwritten)
      throw new HevcSignalError(
        'USAGE',
        `the output would replace ${overwritten}, which is part of the input; name another folder`,
      );
  }

  *stage(staging: Staging): Generator<void> {
    const spared = yield* this.outOfReach();
    for (const representation of this.video)
      yield* this.repair(
        representation,
        spared.has(representation) ? { ...this.settings, op: undefined } : this.settings,
        staging,
      );
    for (const representation of this.from === this.to ? [] : this.representations) {
      for (const { url } of filesOf(representation, this.folder, () => {})) {
        const target = this.folder.exists(url) ? this.targetOf(this.folder.pathOf(url) as string) : undefined;
        if (target === undefined || staging.stagedPath(target)) continue;
        const file = staging.create(target, undefined);
        for (const chunk of this.folder.chunks(url)) yield file.sink.write(chunk);
        file.close();
        this.staged.set(target, { file: file.replacement, change: { movedAfter: Number.POSITIVE_INFINITY } });
      }
    }
    const { folder } = this;
    const repaired: MediaSource = {
      exists: (url) => folder.exists(url),
      namesBeside: (url) => folder.namesBeside(url),
      nameOf: (url) => folder.nameOf(url),
      chunks: (url) => folder.chunks(url, staging.stagedPath(this.targetOf(folder.pathOf(url) as string))),
      moved: (range) => this.ranges.get(range.element)?.get(range.attribute) ?? range,
    };
    repairManifest(
      this.manifest,
      yield* analyseManifest(this.manifest, repaired, new Dossier(this.settings)),
      this.notifier,
    );
    for (const [element, values] of this.ranges)
      for (const [name, range] of values) this.manifest.document.setAttribute(element, name, textOf(range));
  }

  /** The Representations that must stay Main, because their set would not meet the operation point as Main 10. */
  private *outOfReach(): Generator<void, Set<Representation>> {
    const { op } = this.settings;
    if (!takesRelabelledMain(op)) return new Set();
    const judged = yield* analyseManifest(this.manifest, this.folder, new Dossier(this.settings));
    return new Set(judged.flatMap(({ judge }) => (judge.inReach(op, 'mended') ? [] : judge.set.representations)));
  }

  private *repair(representation: Representation, settings: Settings, staging: Staging): Generator<void> {
    const { place, dynamic } = representation;
    const prefix = `Representation ${place.representation}: `;
    const notifier = new Notifier({
      change: ({ code, message, at }) => this.notifier.change(code, prefix + message, { ...place, ...at }),
      warning: ({ code, message, at }) =>
        this.notifier.warning(code, prefix + message, { ...place, ...at, trackId: undefined }),
    });
    const fixer = createMp4Fixer(settings, notifier, dynamic);
    let name = '';
    try {
      for (const segment of filesOf(representation, this.folder, () => {})) {
        if (segment.role === 'other' || !this.folder.exists(segment.url)) continue;
        name = this.folder.nameOf(segment.url);
        const target = this.targetOf(this.folder.pathOf(segment.url) as string);
        const earlier = staging.stagedPath(target);
        const file = staging.create(target, this.from === this.to ? statsOf(target) : undefined);
        const offsets = fixer.beginFile(file.sink);
        for (const chunk of this.folder.chunks(segment.url)) yield fixer.push(chunk);
        fixer.endFile(() => {
          file.close();
          if (earlier && !sameContent(earlier, file.replacement.temporary))
            throw shared(this.folder.nameOf(segment.url));
          const { colour, sampleEntry, op } = settings;
          this.staged.set(target, {
            file: file.replacement,
            change: { colour, sampleEntry, op, movedAfter: offsets.movedAfter },
          });
          this.moveRanges(segment, offsets);
        });
      }
      fixer.end();
    } catch (error) {
      if (!(error instanceof HevcSignalError) || error.code === 'IO') throw error;
      throw new HevcSignalError(error.code, `${name}: ${error.message}`, { cause: error });
    }
  }

  private moveRanges({ ranges }: SegmentFile, offsets: OffsetMap): void {
    for (const range of ranges) {
      const values = this.ranges.get(range.element) ?? new Map<string, ByteRange>();
      const value = moved(range, offsets);
      if (textOf(values.get(range.attribute) ?? value) !== textOf(value))
        throw shared(`@${range.attribute} on line ${range.element.lineNumber}`);
      this.ranges.set(range.element, values.set(range.attribute, value));
    }
  }
}

function moved(range: ByteRange, offsets: OffsetMap): ByteRange {
  const { first, last } = range;
  return { ...range, first: offsets.map(first), last: last === undefined ? undefined : offsets.map(last + 1) - 1 };
}

function textOf({ first, last }: ByteRange): string {
  return `${first}-${last ?? ''}`;
}

function shared(what: string): HevcSignalError {
  return new HevcSignalError(
    'REFUSED',
    `${what} is shared by Representations that need different repairs; give each its own`,
  );
}

/** Repairs the segments and the manifest into a folder, which may be their own. Returns the path of the new manifest. */
export async function fixPresentation(
  { path, bytes, stats }: { path: string; bytes: Buffer; stats?: Stats },
  outputFolder: string,
  { settings, notifier }: { settings: Settings; notifier: Notifier },
  setting: JobSetting,
): Promise<string> {
  const folder = new Folder(path, setting.root);
  const manifest = readManifest(bytes, folder.manifestUrl);
  const repair = new PresentationRepair(manifest, folder, outputFolder, settings, notifier);
  const target = repair.targetOf(join(folder.path, basename(path)));
  repair.verify();
  const staging = new Staging(realTarget(outputFolder), setting);
  try {
    const copies = realTarget(outputFolder) !== realTarget(folder.path);
    const total = (): number =>
      countFiles(repair.video, folder) * (takesRelabelledMain(settings.op) ? 2 : 1) +
      countFiles(copies ? repair.representations : repair.video, folder);
    await paced(repair.stage(staging), folder, total, setting);
    const reading = { limits: settings.limits, root: setting.root, notifier };
    const documents = setting.documents ?? new DocumentIndex();
    const guard = new DocumentGuard(documents, reading, {
      manifest: target,
      repairs: (file) => repair.staged.has(file),
    });
    for (const { file, change } of repair.staged.values()) if (!file.isNeedless()) guard.allow(file, change);
    const playlists = copies ? documents.playlistsUsing(repair.sources, folder.path, reading) : [];
    if (playlists.length > 0) notifier.warning('playlists-not-copied', notCopied(playlists, folder.path));
    // The manifest is moved into place last, so that a player never meets it ahead of its segments.
    const file = staging.create(target, copies ? undefined : stats);
    file.sink.write(manifest.document.toBytes());
    file.close();
    staging.commit();
  } finally {
    staging.discard();
  }
  return join(outputFolder, basename(path));
}
