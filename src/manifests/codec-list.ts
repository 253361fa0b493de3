/** RFC 6381: a list of codecs, such as CODECS or @codecs, against the formats that the media has. */

import { atLevelOf, coversNewer, coversVideo, givesProfileAndLevel } from '../media/codec-strings.ts';
import { isDolbyVisionEntry, outOfBandType } from '../media/entry-types.ts';
import type { Contents, OtherFormat } from './segments/contents.ts';
import type { VideoTraits } from './segments/traits.ts';
import { isNewer } from './segments/traits.ts';

type Kind = OtherFormat['kind'];

export interface CodecsSetting {
  /** The kinds of media of which some has not been read. */
  unread: readonly Kind[];
  /** Whether hev1 is wrong for hvc1, and avc3 for avc1. */
  exactEntry?: boolean;
  /** Whether hvc1 may stand for hev1, and avc1 for avc3. */
  keepsOutOfBand?: boolean;
}

interface Need {
  kind: Kind;
  codecs?: string;
  isMetBy(item: string): boolean;
}

const KINDS: [Kind, RegExp][] = [
  ['video', /^(hvc|hev|avc|dv|av01|vp09)/],
  ['audio', /^(mp4a|mp3|[ae]c[-+]3|opus|flac|alac)/i],
];

/**
 * For an audio codec string, the other strings that CODECS may give for it, in lower case. HE-AAC that signals SBR or
 * parametric stereo only in its frames is read here as a plainer type.
 */
const ALSO_TRUE: Partial<Record<string, string[]>> = {
  'mp4a.40.2': ['mp4a.40.02', 'mp4a.40.5', 'mp4a.40.29'],
  'mp4a.40.5': ['mp4a.40.05', 'mp4a.40.29'],
  'mp4a.40.33': ['mp4a.69', 'mp4a.6b'],
  'mp4a.40.34': ['mp4a.69', 'mp4a.6b', 'mp4a.40.33', 'mp3'],
  'mp4a.67': ['mp4a.40.2', 'mp4a.40.5', 'mp4a.40.29'],
  'ac-3': ['mp4a.a5'],
  'ec-3': ['mp4a.a6', 'ec+3'],
};

function kindOf(item: string): Kind | undefined {
  return KINDS.find(([, pattern]) => pattern.test(item))?.[0];
}

/** The string of VVC, and that of Dolby Vision in AV1, are not read. */
function newerNeed({ codecs }: VideoTraits): Need {
  return {
    kind: 'video',
    codecs: codecs.includes('.') ? codecs : undefined,
    isMetBy: (item) => coversNewer(item, codecs),
  };
}

function videoNeed(video: VideoTraits, hasRpu: boolean, { exactEntry, keepsOutOfBand }: CodecsSetting): Need {
  const { dolbyVision, container } = video;
  // Profile 5 has no base layer that an HEVC player could show.
  const codecs = dolbyVision?.profile === 5 ? dolbyVision.codecs : video.codecs;
  const isMetBy = (item: string): boolean => {
    // Without a Dolby Vision record there is no profile or level to compare the string with.
    if (isDolbyVisionEntry(item) && !dolbyVision) return hasRpu || isDolbyVisionEntry(codecs);
    const asNamed = (text: string | undefined): string | undefined =>
      text?.replace(/^.{4}/, (type) =>
        keepsOutOfBand && item.startsWith(outOfBandType(type)) ? outOfBandType(type) : type,
      );
    const entry = asNamed(isDolbyVisionEntry(item) ? dolbyVision?.codecs : codecs)?.slice(0, 4) ?? '';
    if (exactEntry && container === 'mp4' && !item.startsWith(entry)) return false;
    return (
      coversVideo(item, { codecs: asNamed(video.codecs), dolbyVisionCodecs: asNamed(dolbyVision?.codecs) }) === true
    );
  };
  return { kind: 'video', codecs: givesProfileAndLevel(codecs) ? codecs : undefined, isMetBy };
}

function otherNeed({ kind, codecs = '' }: OtherFormat): Need {
  const accepted = [codecs.toLowerCase(), ...(ALSO_TRUE[codecs] ?? [])];
  const isMetBy = (item: string): boolean =>
    kind === 'text' ? item.startsWith('stpp') : accepted.includes(item.toLowerCase());
  return { kind, codecs: codecs || undefined, isMetBy };
}

/** The formats that CODECS must list, highest level first, since that covers the lower ones. WebVTT is optional. */
function needsOf({ video, others, rpu }: Contents, setting: CodecsSetting): Need[] {
  return [
    ...video
      .toSorted((a, b) => b.levelIdc - a.levelIdc)
      .map((traits) => (isNewer(traits) ? newerNeed(traits) : videoNeed(traits, rpu !== undefined, setting))),
    ...others.filter(({ codecs }) => codecs !== 'wvtt').map(otherNeed),
  ];
}

/**
 * Corrects CODECS: adds each missing format, and drops each item that is known to be absent. Correct items keep their
 * places, and so do all items of a kind of media that is not wholly known.
 */
export function correctedCodecs(stated: readonly string[], contents: Contents, setting: CodecsSetting): string[] {
  const needs = needsOf(contents, setting);
  const isKnown = (kind: Kind | undefined): boolean =>
    kind !== undefined && !setting.unread.includes(kind) && needs.every((need) => need.kind !== kind || need.codecs);
  const isSurplus = (item: string): boolean => isKnown(kindOf(item)) && !needs.some(({ isMetBy }) => isMetBy(item));
  const items = [...stated];
  for (const { kind, codecs, isMetBy } of needs) {
    if (!codecs || items.some(isMetBy)) continue;
    const at = items.findIndex((item) => kindOf(item) === kind && isSurplus(item));
    if (at >= 0) items[at] = codecs;
    else if (kind === 'video') items.splice(items.findLastIndex((item) => kindOf(item) === kind) + 1, 0, codecs);
    else items.push(codecs);
  }
  return items.filter((item) => !isSurplus(item));
}

/** Builds CODECS from the media. Undefined unless every format is known: an incomplete list is worse than none. */
export function wholeCodecs(contents: Contents, setting: CodecsSetting): string | undefined {
  const isKnown = setting.unread.length === 0 && needsOf(contents, setting).every(({ codecs }) => codecs);
  return (isKnown && correctedCodecs([], contents, setting).join(',')) || undefined;
}

/** The items with no higher level than the video has. Each keeps the brands behind its codec string. */
export function atLevelsOf(items: readonly string[], { video }: Contents): string[] {
  const actual = video.map(({ codecs }) => codecs);
  return [...new Set(items.map((item) => item.replace(/^[^/]+/, (codecs) => atLevelOf(codecs, actual))))];
}
