/** Reads the media of an HLS presentation, runs the container rules on it, and measures it for the HLS rules. */

import type { Place } from '../../events.ts';
import { Pass } from '../../pass/pass.ts';
import { type TrackPart, trackParts } from '../continuation.ts';
import type { MediaSource } from '../media-source.ts';
import { isServer } from '../media-source.ts';
import type { SegmentFile } from '../model.ts';
import { concernsHls, type Rendition } from '../model.ts';
import { fileFacts } from '../rules.ts';
import type { Contents, FileContent } from '../segments/contents.ts';
import type { SegmentFormat } from '../segments/formats.ts';
import { type FileOutcome, listRendition, readRendition } from '../segments/rendition.ts';
import { Segments } from '../segments/segments.ts';
import { RenditionSummary } from '../segments/summary.ts';
import { surveySharedInits } from '../segments/survey.ts';
import { fileKey } from '../uri.ts';
import { firstSecondsOf, mediaOf, renditionsToFix, WHY_UNREAD } from './media.ts';
import type { HlsPresentation } from './presentation.ts';

export interface MeasuredPlaylist {
  isIFrames: boolean;
  /** Absent unless the playlist has files of its own, and all could be read. */
  contents?: Contents;
  /** By `fileKey`: the files that were read, and the length of each that is there. */
  files: ReadonlyMap<string, FileContent>;
  lengths: ReadonlyMap<string, number>;
}

/** By the name of each media playlist. */
export type Measurements = ReadonlyMap<string, MeasuredPlaylist>;

/** Yields after each chunk of media. */
export function* measureMedia(
  presentation: HlsPresentation,
  source: MediaSource,
  pass: Pass,
): Generator<void, Measurements> {
  const media = mediaOf(presentation);
  const fixed = renditionsToFix(presentation, media.values());
  const partOf = trackParts(fixed, source);
  yield* surveySharedInits(fixed, partOf, source, pass);
  const measured = new Map<string, MeasuredPlaylist>();
  const { duration } = pass.settings;
  for (const [{ name, playlist }, playlistMedia] of media) {
    const reader = new PlaylistReader(name, source, pass);
    const { segments, parts, unread, isIFrames } = playlistMedia;
    pass.isPartial ||= unread !== undefined;
    pass.findings.check('playlistMedia', { unread: unread && `${name} ${WHY_UNREAD[unread]}` }, { playlist: name });
    const reported = !isIFrames ? 'all' : fixed.has(segments) ? 'fixable' : 'none';
    const wanted = duration === undefined ? segments : firstSecondsOf(segments, playlist, duration);
    const summary = unread ? undefined : yield* reader.read(wanted, reported, partOf(segments));
    if (unread || wanted !== segments) reader.list(isServer(source) ? wanted : segments);
    const contents = reader.isSound && summary?.files.size ? summary.contents : undefined;
    for (const { container, type, codecs } of contents?.others ?? [])
      if (container === 'ts' && !codecs) pass.note(`${name}: its track of ${type} is passed over`);
    // Partial segments are read only to learn what `fix` would do to them.
    if (parts && !unread && duration === undefined && !isServer(source))
      yield* reader.read(parts, 'fixable', partOf(parts));
    measured.set(name, { isIFrames, contents, files: summary?.files ?? new Map(), lengths: reader.lengths });
  }
  return measured;
}

/**
 * Which media findings of a rendition are reported. Partial segments and I-frame playlists hold only pieces of the
 * video, so the timing rules and others would fault them wrongly. Only what `fix` changes is reported for them.
 */
type Reported = 'all' | 'fixable' | 'none';

class PlaylistReader {
  readonly lengths = new Map<string, number>();
  /** Whether every file so far could be read. */
  isSound = true;
  private readonly playlist: string;
  private readonly source: MediaSource;
  private readonly pass: Pass;
  /** With --duration: the `fileKey` of each file that has been read to its end, or has failed. */
  private readonly settled = new Set<string>();

  constructor(playlist: string, source: MediaSource, pass: Pass) {
    this.playlist = playlist;
    this.source = source;
    this.pass = pass;
  }

  /** Checks that the files of a rendition exist, and records their lengths, without reading them. */
  list(rendition: Rendition): void {
    const isSettled = ({ url }: SegmentFile): boolean => this.settled.has(fileKey(url));
    listRendition(rendition, this.source, (outcome) => this.checkFile(outcome, undefined), isSettled);
  }

  *read(rendition: Rendition, reported: Reported, part: TrackPart): Generator<void, RenditionSummary> {
    const { pass } = this;
    const summary = new RenditionSummary(pass.settings.duration !== undefined);
    // `firstSecondsOf` has already cut the rendition to --duration.
    const settings = { ...pass.settings, duration: undefined };
    const reader = new Segments({
      summary,
      part,
      openPart: () =>
        new Pass(settings, {
          format: 'hls',
          isPresentation: true,
          asRequested: pass.setting.asRequested,
          isNoted: concernsHls,
          onVideo: (log) => summary.logs.add(log),
        }),
      onMovie: (movie, { findings }, segment) => findings.check('initSection', { movie }, { segment }),
      closePart: (part, placeOf) => this.adopt(part, reported, (at) => ({ playlist: this.playlist, ...placeOf(at) })),
    });
    yield* readRendition(rendition, this.source, reader, (outcome) => {
      if (reader.container) pass.segmentFormats.add(reader.container);
      this.checkFile(outcome, reader.container);
      const isSettled = outcome.problem || outcome.file.readUpTo === undefined;
      if (isSettled && pass.settings.duration !== undefined) this.settled.add(fileKey(outcome.file.url));
    });
    if (this.isSound) settings.summaries?.add(rendition, summary);
    return summary;
  }

  private adopt(part: Pass, reported: Reported, placeOf: (at: Place) => Place): void {
    const { pass, playlist } = this;
    if (reported === 'none') return;
    pass.refuse(part.refusal && `${playlist}: ${part.refusal}`);
    if (reported === 'fixable') pass.findings.adopt(part.findings, placeOf, ({ finding }) => finding.fixable);
    else {
      pass.adopt(part, placeOf);
      for (const note of part.notes) pass.note(`${playlist}: ${note}`);
    }
  }

  private checkFile(outcome: FileOutcome, container: SegmentFormat | undefined): void {
    const { pass, playlist } = this;
    const { file, name, problem, length, stray } = outcome;
    const facts = fileFacts(outcome, container);
    pass.findings.check('listedFile', facts, { playlist, line: file.line });
    if (problem) pass.refuse(`${playlist} line ${file.line}: ${name}: ${problem}`);
    this.isSound &&= !problem;
    if (length !== undefined) this.lengths.set(fileKey(file.url), length);
    if (!facts.hasRanges) return;
    const at = { playlist: stray?.playlist ?? playlist, line: stray?.line };
    pass.findings.check('rangedFile', facts, at);
    pass.refuse(facts.strayRange && `${at.playlist} line ${at.line}: ${facts.strayRange}`);
  }
}
