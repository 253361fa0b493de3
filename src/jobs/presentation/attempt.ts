/** One attempt at fixing a presentation: it stages the media and the documents, and can then be committed or discarded. */

import { HevcSignalError, refuseIf } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { fastPathsOn } from '../../fast-paths.ts';
import { type TrackPart, trackParts } from '../../manifests/continuation.ts';
import type { DocumentFormat, Rendition } from '../../manifests/model.ts';
import { RangeMoves } from '../../manifests/range-moves.ts';
import { Summaries } from '../../manifests/segments/summaries.ts';
import type { Settings } from '../../pass/settings.ts';
import { MisleadingOpening } from '../../pass/survey.ts';
import { openStaging } from '../../storage/dry-staging.ts';
import { Folder } from '../../storage/folder.ts';
import { runPaced } from '../../storage/pacing.ts';
import { settle } from '../../storage/stages.ts';
import type { Staging } from '../../storage/staging.ts';
import type { Version } from '../../storage/version.ts';
import type { JobContext } from '../context.ts';
import { fixCompanions } from './companions.ts';
import { Drafts } from './drafts.ts';
import { Layout } from './layout.ts';
import { fixDocuments, type OpenedPresentation, openPresentation, surveyMedia } from './opened.ts';
import { countFiles, runOnFiles } from './progress.ts';
import { startsWithNothingToFix } from './rendition-fixer.ts';
import { StagedMedia } from './staged-media.ts';
import { Transaction } from './transaction.ts';

/** The manifest or playlist that was given. */
export interface EntryFile {
  format: DocumentFormat;
  path: string;
  bytes: Buffer;
  /** The version of the file before its first byte was read. */
  version?: Version;
}

interface Task {
  entry: EntryFile;
  outputFolder: string;
  mustSurvey: boolean;
}

export class Attempt {
  /** Without a survey, each rendition is fixed from its first pictures, and a refusal may only mean that it needs one. */
  readonly surveys: boolean;
  readonly staging: Staging;
  private readonly partOf: (rendition: Rendition) => TrackPart;
  private readonly entry: EntryFile;
  private readonly given: Settings;
  private readonly notifier: Notifier;
  private readonly context: JobContext;
  private readonly folder: Folder;
  private readonly layout: Layout;
  private readonly drafts: Drafts;
  private readonly opened: OpenedPresentation;
  private readonly transaction: Transaction;

  constructor({ entry, outputFolder, mustSurvey }: Task, given: Settings, notifier: Notifier, context: JobContext) {
    const { format, path, bytes } = entry;
    const { limits } = given;
    const folder = new Folder(path, context.root);
    const staging = openStaging({ ...context, makesFolders: true });
    this.staging = staging;
    this.entry = entry;
    this.given = { ...given, summaries: fastPathsOn() ? new Summaries() : undefined };
    this.notifier = notifier;
    this.context = context;
    this.folder = folder;
    this.drafts = new Drafts(folder, limits, entry);
    this.opened = openPresentation(format, { url: folder.entryUrl, bytes }, this.drafts.open, folder, limits);
    this.layout = new Layout(folder, outputFolder, format);
    this.transaction = new Transaction(staging, this.layout.to, limits, notifier, context);
    this.partOf = trackParts(this.opened.fixed, folder);
    this.surveys = mustSurvey || [...this.opened.fixed].some((rendition) => this.partOf(rendition).partOfTrack);
    // The files of a live presentation come and go, so a copy of it is a snapshot.
    if (!this.opened.growing) folder.freeze((file) => staging.watch(file));
  }

  /** Refuses a layout that cannot be fixed. Returns false if an interrupted commit was recovered, changing the files. */
  async verify(): Promise<boolean> {
    const { layout, context } = this;
    const [outcome] = await Promise.allSettled([runPaced(this.verifyLayout(), context.signal)]);
    if (await settle(layout.folders, context)) return false;
    if (outcome.status === 'rejected') throw outcome.reason;
    return true;
  }

  stage(): Promise<void> {
    const { folder, layout, opened, entry, given, surveys } = this;
    // The media is read to be fixed and to be measured, and ahead of that to see which sets can be relabelled.
    const passes = 1 + +surveys + +(entry.format === 'dash' && given.target.relabelsProfile);
    const total = (): number =>
      countFiles(opened.fixed, folder) * passes + countFiles(layout.inPlace ? opened.fixed : opened.renditions, folder);
    return runOnFiles(this.steps(), folder, total, this.context);
  }

  commit(): Promise<void> {
    return this.transaction.commit(this.drafts.toWrite(this.layout));
  }

  private *verifyLayout(): Generator<void> {
    const { layout, opened, notifier } = this;
    const until = this.entry.format === 'hls' ? 'has EXT-X-ENDLIST' : 'is static';
    const remedy = `wait until it ${until}, or write to another folder with -o`;
    layout.targetOf(this.folder.entryUrl);
    refuseIf(opened.brokenLink);
    refuseIf(
      layout.inPlace &&
        opened.growing &&
        `${opened.growing} has not ended, so its packager may write it again; ${remedy}`,
    );
    yield* layout.verify(opened, this.given.limits, notifier);
    for (const { code, message, at } of opened.leftAlone) notifier.warning(code, message, at);
  }

  private *steps(): Generator<unknown, void> {
    const { folder, layout, opened, drafts, transaction, notifier, given } = this;
    const { format } = this.entry;
    const url = folder.entryUrl;
    const objections: (string | undefined)[] = [];
    const settings: Settings = { ...opened.heedClaim(given), onHdrVideo: (objection) => objections.push(objection) };
    const media = new StagedMedia(layout, transaction);
    const moves = new RangeMoves();
    transaction.reading.jobDocuments = new Set(opened.documents.map((document) => layout.sourceOf(document.url)));
    transaction.index.table.other = folder.table;

    const kept = yield* this.fixMedia(media, moves, settings);
    if (objections.length > 0 && objections.every(Boolean))
      throw new HevcSignalError('REFUSED', objections[0] as string);
    for (const rendition of kept) yield* media.keep(rendition);
    if (!layout.inPlace) yield* media.copyAll(opened);
    for (const document of opened.documents) {
      moves.writeInto(document);
      drafts.set({ url: document.url, bytes: document.toBytes() });
    }
    yield transaction.staging.whenFlushed();
    const parsed = moves.count === 0 ? opened.playlists : undefined;
    const setting = { source: media.source, open: drafts.open, parsed, settings, notifier };
    const result = yield* fixDocuments(format, { url, bytes: drafts.open(url) as Buffer }, setting);
    if (kept.length > 0 && !result.mediaIsSound) throw new MisleadingOpening('a rendition needs fixing after all');
    for (const document of result.documents) drafts.set(document);
    folder.onFile = undefined;
    yield* fixCompanions({ format, layout, transaction, media, drafts, settings: given, notifier });
  }

  /**
   * Fast path: a rendition whose first segments need no fix is skipped, and returned. It is measured for its manifest
   * or playlist in any case, and that shows whether the rest needs no fix either.
   */
  private *fixMedia(media: StagedMedia, moves: RangeMoves, settings: Settings): Generator<unknown, Rendition[]> {
    const { folder, opened, notifier, partOf, surveys } = this;
    const settingsFor = yield* surveys
      ? surveyMedia(opened, opened.fixed, folder, settings)
      : opened.settingsFor(settings);
    const hasRequests = settings.target.relabelsMedia || settings.target.relabelsProfile || settings.timingDescriptor;
    const kept: Rendition[] = [];
    for (const rendition of opened.fixed) {
      const setting = { ...partOf(rendition), settings: settingsFor(rendition), mayStartOver: !surveys };
      const mayKeep = !surveys && !hasRequests;
      if (mayKeep && (yield* startsWithNothingToFix(rendition, setting, folder, notifier))) kept.push(rendition);
      else yield* media.fix(rendition, setting, moves, notifier);
    }
    return kept;
  }
}
