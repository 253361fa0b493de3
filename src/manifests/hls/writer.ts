/** `fix` for the playlists of an HLS presentation. */

import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { Pass } from '../../pass/pass.ts';
import type { Settings } from '../../pass/settings.ts';
import type { RuleFix } from '../../rules/rule-set.ts';
import type { MediaSource } from '../media-source.ts';
import type { DocumentBytes } from '../model.ts';
import { fileKey } from '../uri.ts';
import { editPlaylist, type PlaylistEdit } from './edits.ts';
import { measureMedia } from './measure.ts';
import type { Playlist } from './playlist.ts';
import { brokenLink, type HlsPresentation, type OpenDocument, readHlsPresentation } from './presentation.ts';
import { visitSubjects } from './subjects.ts';
import type { Tag } from './tags.ts';

export interface DocumentSetting {
  source: MediaSource;
  open: OpenDocument;
  settings: Settings;
  notifier: Notifier;
  /** The playlists as `open` gives them, if they have been parsed. */
  parsed?: HlsPresentation;
  /** Only the entry is written, so that no edit may need another file. */
  entryOnly?: boolean;
  /** Set when the entry is not the job's input, so that its changes are reported with its name too. */
  isCompanion?: boolean;
}

export interface FixedDocuments {
  /** The playlists that have changed or are new. */
  documents: DocumentBytes[];
  /** Whether the media, or a playlist that is not written, has something to fix. */
  restNeedsFix: boolean;
  mediaIsSound: boolean;
}

/** A new target duration changes the peak bit rate, and a new playlist has rules of its own. A few rounds settle that. */
const MAX_ROUNDS = 8;

/** Whether an edit needs no further round. CODECS affects SUPPLEMENTAL-CODECS, and that affects VIDEO-RANGE. */
function isLastWord({ attributes }: PlaylistEdit): boolean {
  const bearsOnOthers = (tag: Tag, name: string): boolean =>
    name === 'SUPPLEMENTAL-CODECS' || (name === 'CODECS' && 'SUPPLEMENTAL-CODECS' in tag.attributes);
  return attributes !== undefined && !Object.keys(attributes.values).some((name) => bearsOnOthers(attributes.of, name));
}

/** Edits the playlists to say what their media holds. It yields after each chunk of media. */
export function* fixPlaylists(entry: DocumentBytes, setting: DocumentSetting): Generator<void, FixedDocuments> {
  const { source, settings, notifier, entryOnly, isCompanion } = setting;
  const written = new Map<string, DocumentBytes>();
  const open: OpenDocument = (url) => written.get(fileKey(url))?.bytes ?? setting.open(url);
  const read = (): HlsPresentation =>
    readHlsPresentation(written.get(fileKey(entry.url)) ?? entry, open, source, settings.limits);
  const pass = new Pass(settings, { format: 'hls', isPresentation: true, asRequested: true });
  const { rules } = pass.target;
  let presentation = setting.parsed ?? read();
  const measurements = yield* measureMedia(presentation, source, pass);
  const refusal = brokenLink(presentation) ?? pass.refusal;
  if (refusal) throw new HevcSignalError('REFUSED', refusal);
  let restNeedsFix = pass.findings.entries.some(({ finding }) => finding.fixable);

  for (let round = 0; round < MAX_ROUNDS; round++) {
    const edits = new Map<Playlist, PlaylistEdit[]>();
    const tagChanges = new Set<string>();
    visitSubjects(presentation, measurements, open, {
      inDetail: false,
      visit(subject, facts, visited, place) {
        for (const { change, edit, rule, caveat } of rules.fixes(subject, facts) as readonly RuleFix<PlaylistEdit>[]) {
          const { playlist, name } = edit.inMultivariant ? presentation.entry : visited;
          const at = edit.inMultivariant ? { playlist: name } : place;
          const isEntry = playlist === presentation.entry.playlist;
          const isLeftOut = entryOnly && (!isEntry || edit.iFramePlaylists !== undefined);
          restNeedsFix ||= isLeftOut === true;
          // Several rules can ask for the same tag.
          if (isLeftOut || (edit.tags && tagChanges.has(`${name}: ${change}`))) continue;
          if (edit.tags) tagChanges.add(`${name}: ${change}`);
          notifier.change('playlist', isEntry && !isCompanion ? change : `${name}: ${change}`, at, rule);
          if (caveat) notifier.warning(caveat.code, caveat.message, at);
          if (!edits.get(playlist)?.push(edit)) edits.set(playlist, [edit]);
        }
      },
    });
    for (const [playlist, playlistEdits] of edits)
      for (const document of editPlaylist(playlist, playlistEdits)) written.set(fileKey(document.url), document);
    if ([...edits.values()].flat().every(isLastWord)) break;
    presentation = read();
  }
  return { documents: [...written.values()], restNeedsFix, mediaIsSound: pass.mediaIsSound };
}
