/** Reads the files of a Representation of any kind into its summary, and runs the rules on each file. */

import type { MovieSetting } from '../../containers/mp4/movie-pass.ts';
import { Pass } from '../../pass/pass.ts';
import type { StreamFindings } from '../../pass/stream-findings.ts';
import type { MediaSource } from '../media-source.ts';
import { isServer } from '../media-source.ts';
import { fileFacts } from '../rules.ts';
import { Mp4Segments } from '../segments/mp4-segments.ts';
import type { FileOutcome } from '../segments/rendition.ts';
import { listRendition, readRendition } from '../segments/rendition.ts';
import { RenditionSummary } from '../segments/summary.ts';
import type { ManifestSegment } from './addressing.ts';
import type { Representation } from './manifest.ts';
import { isEncryptedWhole } from './manifest.ts';
import { attributeOf } from './xml.ts';

export interface Reading {
  source: MediaSource;
  pass: Pass;
  /** For video: the findings of its set, which are opened by its first sample entry, and the setting of its MP4 pass. */
  video?: { findings(): Pick<StreamFindings, 'check'>; part: MovieSetting };
}

export interface ReadRepresentation {
  summary: RenditionSummary;
  /** Whether every file is there and could be read, and all its byte ranges fit. */
  isSound: boolean;
  /** An error message, set when a byte range of video cuts a box. Such a range cannot be moved, so `fix` refuses. */
  strayRange?: string;
}

/** Of files that are not MP4, or lie on disk beyond `--duration`, it only finds the sizes. It yields now and then. */
export function* readRepresentation(
  representation: Representation,
  { source, pass, video }: Reading,
): Generator<void, ReadRepresentation> {
  const { settings, target } = pass;
  // Cached summaries hold no findings, and an operation point needs those, so then the video is read again.
  const known = video && target.points.length > 0 ? undefined : settings.summaries?.of(representation, source);
  const isPartial = settings.duration !== undefined;
  const read: ReadRepresentation = { summary: known ?? new RenditionSummary(isPartial), isSound: true };
  if (known) return read;

  const [, set, element] = representation.levels;
  const mimeType = attributeOf(element, 'mimeType') ?? attributeOf(set, 'mimeType') ?? '';
  const seen = new Set<string>();
  const checkFile = (outcome: FileOutcome): void => {
    const facts = fileFacts(outcome, /mp2t/i.test(mimeType) ? 'ts' : 'mp4');
    const { name, problem, strayRange } = facts;
    (video?.findings() ?? pass.findings).check('segment', facts, { ...representation.place, segment: name });
    if (isPartial) seen.add(outcome.file.url.href);
    read.isSound &&= !problem && !strayRange;
    if (!video) return;
    read.strayRange ??= strayRange && `line ${outcome.stray?.line}: ${strayRange}; package the media again`;
    pass.refuse(problem ? `${name}: ${problem}` : read.strayRange);
  };

  if ((video || /mp4|3gp/i.test(mimeType)) && !isEncryptedWhole(representation)) {
    // Only video is fixed, so nothing in other media is a reason to refuse.
    const part = video ? pass : new Pass(settings, { format: 'dash', isPresentation: true });
    const reader = new Mp4Segments({ summary: read.summary, part: video?.part ?? {}, openPart: () => part });
    yield* readRendition(representation, source, reader, checkFile, isWithin(settings.duration));
    if (!reader.hasEnough) return read;
  }
  const isListed = isWithin(isServer(source) ? settings.duration : undefined);
  listRendition(representation, source, checkFile, (file) => !isListed(file) || seen.has(file.url.href));
  return read;
}

/** Returns the test of whether each segment in turn begins within the first `seconds`, as the manifest has it. */
function isWithin(seconds = Number.POSITIVE_INFINITY): (segment: ManifestSegment) => boolean {
  let time = 0;
  return ({ role, timing }) => {
    const begins = time;
    if (role === 'media') time += timing?.duration ?? Number.MAX_SAFE_INTEGER;
    return begins < seconds;
  };
}
