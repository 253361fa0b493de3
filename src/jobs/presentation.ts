/** `check` and `fix` for a DASH presentation on disk. */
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
import { chunksOfFile } from '../streams/file-io.ts';
import { createMp4Fixer } from '../streams/fixer.ts';
import type { Settings } from '../streams/options.ts';
import { Folder, isWithin } from './folder.ts';
import { type Pacing, runPaced } from './input.ts';
import { realTarget } from './output.ts';
import { Staging } from './staging.ts';

export interface PresentationSetting extends Pacing {
  /** No file outside this folder is read. */
  root?: string;
}

function countFiles(representations: Iterable<Representation>, folder: Folder): number {
  let count = 0;
  for (const representation of representations) for (const _ of filesOf(representation, folder, () => {})) count++;
  return count;
}

function paced<T>(
  job: Generator<unknown, T>,
  folder: Folder,
  total: () => number,
  { signal, onProgress }: Pacing,
): Promise<T> {
  const progress = { done: 0, total: onProgress && total(), unit: 'segments' as const };
  folder.onFile = () => progress.done++;
  return runPaced(job, signal, () => onProgress?.({ ...progress }));
}

/** Checks a manifest with its media, and returns the manifest repaired to match that media as it is. */
export async function checkPresentation(
  path: string,
  bytes: Buffer,
  dossier: Dossier,
  setting: PresentationSetting,
): Promise<(notifier: Notifier) => Buffer> {
  const folder = new Folder(path, setting.root);
  const manifest = readManifest(bytes, folder.manifestUrl);
  const total = (): number => countFiles(localVideo(manifest, folder, dossier.options.limits), folder);
  const judged = await paced(analyseManifest(manifest, folder, dossier), folder, total, setting);
  return (notifier) => {
    repairManifest(manifest, judged, notifier);
    return manifest.document.toBytes();
  };
}

class PresentationRepair {
  private readonly manifest: Manifest;
  private readonly folder: Folder;
  private readonly settings: Settings;
  private readonly notifier: Notifier;
  private readonly from: string;
  private readonly to: string;
  /** The Representations that are repaired; the files of the others are copied. */
  readonly video: Set<Representation>;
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
    for (const representation of this.representations) {
      const repaired = this.video.has(representation);
      for (const { url, role } of filesOf(representation, this.folder, count)) {
        const path = this.folder.pathOf(url);
        if (path !== undefined) this.targetOf(path);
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
        const file = staging.create(target);
        for (const chunk of this.folder.chunks(url)) yield file.sink.write(chunk);
        file.close();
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
        const file = staging.create(target);
        const offsets = fixer.beginFile(file.sink);
        for (const chunk of this.folder.chunks(segment.url)) yield fixer.push(chunk);
        fixer.endFile(() => {
          file.close();
          if (earlier && !sameContent(earlier, file.path)) throw shared(this.folder.nameOf(segment.url));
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

/** Reads of regular files fill their buffers, so the chunks of equal files line up. */
function sameContent(a: string, b: string): boolean {
  const others = chunksOfFile(b);
  try {
    for (const chunk of chunksOfFile(a)) if (!others.next().value?.equals(chunk)) return false;
    return others.next().done === true;
  } finally {
    others.return(undefined);
  }
}

/** Repairs the segments and the manifest into a folder, which may be their own. Returns the path of the new manifest. */
export async function fixPresentation(
  path: string,
  bytes: Buffer,
  outputFolder: string,
  { settings, notifier }: { settings: Settings; notifier: Notifier },
  setting: PresentationSetting,
): Promise<string> {
  const folder = new Folder(path, setting.root);
  const manifest = readManifest(bytes, folder.manifestUrl);
  const repair = new PresentationRepair(manifest, folder, outputFolder, settings, notifier);
  const target = repair.targetOf(join(folder.path, basename(path)));
  repair.verify();
  const staging = new Staging(realTarget(outputFolder), setting.signal);
  try {
    const copies = realTarget(outputFolder) !== realTarget(folder.path);
    const total = (): number =>
      countFiles(repair.video, folder) * (takesRelabelledMain(settings.op) ? 2 : 1) +
      countFiles(copies ? repair.representations : repair.video, folder);
    await paced(repair.stage(staging), folder, total, setting);
    // The manifest is moved into place last, so that a player never meets it ahead of its segments.
    const file = staging.create(target);
    file.sink.write(manifest.document.toBytes());
    file.close();
    staging.commit();
  } finally {
    staging.discard();
  }
  return join(outputFolder, basename(path));
}
