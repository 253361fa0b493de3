/** A DASH or an HLS presentation, in the one shape that the jobs work on. */

import type { Notice } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import { trackParts } from '../../manifests/continuation.ts';
import { claimsPoint } from '../../manifests/dash/claims.ts';
import { manifestDocument } from '../../manifests/dash/document.ts';
import { localRepresentations, type Manifest, readableVideo, readManifest } from '../../manifests/dash/manifest.ts';
import { fixManifest, settingsForMedia } from '../../manifests/dash/writer.ts';
import { mediaOf, renditionsToFix, WHY_UNREAD } from '../../manifests/hls/media.ts';
import { Playlist } from '../../manifests/hls/playlist.ts';
import type { HlsPresentation, OpenDocument } from '../../manifests/hls/presentation.ts';
import { brokenLink, playlistsOf, readHlsPresentation } from '../../manifests/hls/presentation.ts';
import { type DocumentSetting, type FixedDocuments, fixPlaylists } from '../../manifests/hls/writer.ts';
import type { MediaSource } from '../../manifests/media-source.ts';
import type {
  DocumentBytes,
  DocumentFormat,
  PresentationDocument,
  Reference,
  Rendition,
} from '../../manifests/model.ts';
import { surveyRendition } from '../../manifests/segments/survey.ts';
import type { Settings } from '../../pass/settings.ts';
import { Survey } from '../../pass/survey.ts';
import type { Folder } from '../../storage/folder.ts';

export interface OpenedPresentation {
  /** The manifest or the playlists. The one that was given comes first. */
  documents: PresentationDocument[];
  /** For HLS: the parsed playlists. */
  playlists?: HlsPresentation;
  /** The playlists that a multivariant playlist names. `where` is the prefix of a message about one. */
  variants: { url: URL; where: string }[];
  renditions: Rendition[];
  /** The renditions that go through a fixer. The others are only copied. */
  fixed: ReadonlySet<Rendition>;
  /** Other files that it needs, such as keys. They are copied if they lie in its folder. */
  attachments: Reference[];
  /** Warnings that say why some media is not fixed. */
  leftAlone: Notice[];
  /** A message about a line that names no readable playlist, and the name of a document that is still live. */
  brokenLink?: string;
  growing?: string;
  /** Returns the settings with the target that the presentation claims, unless the user named a target. */
  heedClaim(settings: Settings): Settings;
  /** Returns the settings to fix each rendition with, for which the media may have to be read. */
  settingsFor(settings: Settings): Generator<void, (rendition: Rendition) => Settings>;
}

export function openPresentation(
  format: DocumentFormat,
  entry: DocumentBytes,
  open: OpenDocument,
  folder: Folder,
  limits: Limits,
): OpenedPresentation {
  return format === 'dash'
    ? openManifest(readManifest(entry.bytes, entry.url), folder, limits)
    : openPlaylists(readHlsPresentation(entry, open, folder, limits), open);
}

export function openManifest(manifest: Manifest, folder: MediaSource, limits: Limits): OpenedPresentation {
  let fixed: ReadonlySet<Rendition> | undefined;
  return {
    documents: [manifestDocument(manifest)],
    variants: [],
    renditions: manifest.sets.flatMap(({ representations }) => representations),
    // This goes through every segment, and a companion that is fixed in place never asks.
    get fixed() {
      fixed ??= readableVideo(manifest, localRepresentations(manifest, folder, limits));
      return fixed;
    },
    attachments: [],
    leftAlone: [],
    growing: manifest.dynamic ? folder.nameOf(manifest.url) : undefined,
    heedClaim: (settings) =>
      claimsPoint(manifest, settings.target) ? { ...settings, target: settings.target.claimed } : settings,
    settingsFor: (settings) => settingsForMedia(manifest, folder, settings),
  };
}

export function openPlaylists(presentation: HlsPresentation, open: OpenDocument): OpenedPresentation {
  const { entry, links, mediaPlaylists } = presentation;
  const playlists = playlistsOf(presentation).map(({ playlist }) => playlist);
  const media = mediaOf(presentation);
  const fixed = renditionsToFix(presentation, media.values());
  const leftAlone = [...media].flatMap(([{ name }, { unread, segments }]) => {
    const why = unread ? WHY_UNREAD[unread] : 'is an I-frame playlist without its multivariant playlist';
    const code = unread === 'encrypted' ? 'encrypted' : 'no-media';
    return fixed.has(segments)
      ? []
      : { code, message: `${name} ${why}, so its media is left as it is`, at: { playlist: name } };
  });
  for (const { uri } of entry.playlist.variants.filter(({ isRemote }) => isRemote))
    leftAlone.push({
      code: 'no-media',
      message: `${uri} is not fetched, so it is left as it is`,
      at: { playlist: uri },
    });
  // An I-frame playlist may have an init segment of its own for the segments of another playlist.
  const inits = [...media].flatMap(([{ playlist }, { isIFrames }]) =>
    isIFrames ? playlist.segments.filter(({ role }) => role === 'init') : [],
  );
  return {
    documents: playlists,
    playlists: presentation,
    variants: [...links].flatMap(([{ url, tag }, { to }]) =>
      to ? { url, where: `${entry.name} line ${tag.value.line}: ` } : [],
    ),
    renditions: [...media.values()].flatMap(({ segments, parts }) => (parts ? [segments, parts] : segments)),
    fixed,
    attachments: [
      ...playlists.flatMap(({ attachments }) => attachments),
      ...inits,
      ...imagesOf(entry.playlist, open),
    ].filter((attachment) => !attachment.isRemote),
    leftAlone,
    brokenLink: brokenLink(presentation),
    growing: mediaPlaylists.find(({ playlist }) => !playlist.ended)?.name,
    heedClaim: (settings) => settings,
    *settingsFor(settings) {
      yield;
      return () => settings;
    },
  };
}

/** The pictures of the image playlists, for trick play, that a multivariant playlist names. */
function imagesOf({ tags, attachments }: Playlist, open: OpenDocument): Reference[] {
  const uris = new Set(tags.filter(({ name }) => name === 'IMAGE-STREAM-INF').map(({ attributes }) => attributes.URI));
  return attachments.flatMap((reference) => {
    const bytes = uris.has(reference.uri) && !reference.isRemote && open(reference.url);
    const images = bytes ? new Playlist(bytes, reference.url) : undefined;
    return images ? [...images.segments, ...images.attachments] : [];
  });
}

/** Surveys some of the renditions to fix, and gives the settings to fix each with. It yields after each chunk of media. */
export function* surveyMedia(
  opened: OpenedPresentation,
  renditions: Iterable<Rendition>,
  folder: Folder,
  settings: Settings,
): Generator<void, (rendition: Rendition) => Settings> {
  const settingsFor = yield* opened.settingsFor(settings);
  const partOf = trackParts(opened.fixed, folder);
  const survey = new Survey();
  const surveyed = (rendition: Rendition): Settings => ({
    ...settingsFor(rendition),
    survey: survey.branch(rendition),
  });
  for (const rendition of renditions)
    yield* surveyRendition(rendition, partOf(rendition), folder, surveyed(rendition), true);
  return surveyed;
}

/** Edits the documents of a presentation to say what its media holds. It yields after each chunk of media. */
export function* fixDocuments(
  format: DocumentFormat,
  entry: DocumentBytes,
  setting: DocumentSetting,
): Generator<void, FixedDocuments> {
  if (format === 'hls') return yield* fixPlaylists(entry, setting);
  const manifest = readManifest(entry.bytes, entry.url);
  const { source, settings, notifier } = setting;
  const { mediaNeedsFix, mediaIsSound } = yield* fixManifest(manifest, source, settings, notifier);
  return {
    documents: [{ url: entry.url, bytes: manifest.document.toBytes() }],
    restNeedsFix: mediaNeedsFix,
    mediaIsSound,
  };
}
