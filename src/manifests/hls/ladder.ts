/** The facts about the variants of a multivariant playlist, each with its groups. */

import type { Contents } from '../segments/contents.ts';
import { isHdr, resolutionOf } from './attributes.ts';
import type { BitRates } from './bit-rates.ts';
import { hasKind, joinContents } from './contents.ts';
import type { NewPlaylist } from './edits.ts';
import { iFramePlaylist } from './i-frames.ts';
import type { Variant } from './playlist.ts';
import type { HlsPresentation, NamedPlaylist, OpenDocument } from './presentation.ts';
import type { LadderFacts, MediaPlaylistFacts, VariantFacts } from './rules/facts.ts';
import { familyOf } from './rules/shared.ts';
import type { Tag } from './tags.ts';

/** Alternative playlists, such as the renditions of a group, of which a player plays one. */
interface Choice {
  contents: Contents;
  isRead: boolean;
  /** The highest bit rates among the playlists. Absent if those of any are unknown. */
  rates?: BitRates;
}

const GROUP_KINDS = { VIDEO: 'video', AUDIO: 'audio', SUBTITLES: 'subtitles' } as const;

/** Undefined if any of them has no bit rates. */
function combinedRates(
  all: readonly ({ rates?: BitRates } | undefined)[],
  combine: (a: number, b: number) => number,
): BitRates | undefined {
  const known = all.flatMap((one) => one?.rates ?? []);
  if (known.length < all.length) return undefined;
  const total = (key: keyof BitRates): number => known.reduce((value, rates) => combine(value, rates[key]), 0);
  return { average: total('average'), peak: total('peak'), widePeak: total('widePeak') };
}

function choiceOf(playlists: readonly (MediaPlaylistFacts | undefined)[]): Choice {
  return {
    contents: joinContents(playlists.flatMap((media) => media?.contents ?? [])),
    isRead: playlists.every((media) => media?.contents),
    rates: combinedRates(playlists, Math.max),
  };
}

export function ladderFacts(
  { entry, links }: HlsPresentation,
  playlists: ReadonlyMap<NamedPlaylist | undefined, MediaPlaylistFacts>,
  open: OpenDocument,
): LadderFacts {
  const members = new Map<string, (MediaPlaylistFacts | undefined)[]>();
  for (const [{ tag }, { to }] of links) {
    if (tag.name === 'MEDIA' && !members.get(groupOf(tag))?.push(playlists.get(to)))
      members.set(groupOf(tag), [playlists.get(to)]);
  }
  const groups = new Map([...members].map(([name, renditions]) => [name, choiceOf(renditions)]));
  const all = [...links].flatMap(([variant, { to }]) =>
    variant.tag.name === 'MEDIA' ? [] : variantFacts(variant, playlists.get(to), groups),
  );
  const amongHdr = all.some(({ contents }) => isHdr(contents));
  for (const variant of all) variant.amongHdr = amongHdr;
  const [variants, iFrames] = [false, true].map((wanted) => all.filter(({ isIFrames }) => isIFrames === wanted));
  const video = variants.filter(({ contents }) => hasKind(contents, 'video'));
  let writable: ReturnType<LadderFacts['writable']> | undefined;
  return {
    playlist: entry.playlist,
    mediaPlaylists: [...playlists.values()],
    variants,
    video,
    iFrames,
    isWhole: variants.every(({ unread }) => !unread.includes('video')),
    writable: () => {
      writable ??= missingIFramePlaylists(video, iFrames, open);
      return writable;
    },
  };
}

export function groupOf({ attributes }: Tag): string {
  return `${attributes.TYPE}/${attributes['GROUP-ID']}`;
}

/** A group of the same kind as the variant's playlist is an alternative to it. Other groups add to its bit rate. */
function variantFacts(
  variant: Variant,
  media: MediaPlaylistFacts | undefined,
  groups: ReadonlyMap<string, Choice>,
): VariantFacts {
  const { attributes, name } = variant.tag;
  const isIFrames = name === 'I-FRAME-STREAM-INF';
  const named = Object.entries(GROUP_KINDS).flatMap(([type, kind]) => {
    const choice = isIFrames ? undefined : groups.get(`${type}/${attributes[type]}`);
    return choice ? { kind, ...choice } : [];
  });
  const main = choiceOf([media]);
  const [instead, beside] = [true, false].map((wanted) =>
    named.filter(({ kind }) => (kind === media?.kind) === wanted),
  );
  const lacks = (kind: string): boolean => !main.isRead || named.some((group) => group.kind === kind && !group.isRead);
  const mainRates = combinedRates([main, ...instead], Math.max);
  return {
    variant,
    attributes,
    isIFrames,
    media,
    contents: joinContents([main, ...named].map(({ contents }) => contents)),
    unread: (['video', 'audio'] as const).filter(lacks),
    rates: combinedRates([{ rates: mainRates }, ...beside], (a, b) => a + b),
    amongHdr: false,
  };
}

/** Makes an I-frame playlist for each codec, range, resolution and pathway that lacks one, from its lowest bit rate. */
function missingIFramePlaylists(
  video: readonly VariantFacts[],
  iFrames: readonly VariantFacts[],
  open: OpenDocument,
): ReturnType<LadderFacts['writable']> {
  const rungOf = (variant: VariantFacts): string =>
    `${familyOf(variant)} ${resolutionOf(variant.contents)} ${variant.attributes['PATHWAY-ID']}`;
  const covered = new Set(iFrames.map(rungOf));
  const averageOf = ({ media }: VariantFacts): number => media?.rates?.average ?? 0;
  const written = new Map<VariantFacts, NewPlaylist | undefined>();
  for (const of of video.toSorted((a, b) => averageOf(a) - averageOf(b))) {
    const { media, variant } = of;
    if (!media?.contents || !media.playlist.ended || covered.has(rungOf(of))) continue;
    written.set(of, iFramePlaylist({ ...media, contents: media.contents, variant }, open));
    if (written.get(of)) covered.add(rungOf(of));
  }
  return video.flatMap((of) => {
    const playlist = written.get(of);
    return playlist ? { of, playlist } : [];
  });
}
