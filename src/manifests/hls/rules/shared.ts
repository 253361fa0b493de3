/** What several rules on HLS have in common. */

import { videoItem } from '../../../media/codec-strings.ts';
import { type Fix, type Violation, violation } from '../../../rules/rule.ts';
import { CODECS, type Codec } from '../../../video/codec.ts';
import type { VideoTraits } from '../../segments/traits.ts';
import { isHdr, largestVideo } from '../attributes.ts';
import { hasKind } from '../contents.ts';
import type { PlaylistEdit } from '../edits.ts';
import { tagName } from '../syntax.ts';
import { showValue } from '../tags.ts';
import type { LadderFacts, MediaPlaylistFacts, VariantFacts } from './facts.ts';

/** The fix that sets an attribute of a variant. False if the value is unknown. */
export function setAttribute(
  { variant }: VariantFacts,
  name: string,
  value: string | undefined,
): Fix<PlaylistEdit> | false {
  if (value === undefined) return false;
  const edit = { attributes: { of: variant.tag, values: { [name]: value } } };
  return { change: `wrote ${name}=${showValue(name, value)} for ${variant.uri}`, edit };
}

export function setTag(name: string, value: string | number = ''): Fix<PlaylistEdit> {
  return { change: `wrote ${tagName(name)}${value === '' ? '' : `:${value}`}`, edit: { tags: { [name]: `${value}` } } };
}

export function isAudioOrVideo({ kind }: MediaPlaylistFacts): boolean {
  return kind === 'video' || kind === 'audio';
}

/** Whether each segment is known to open with an IDR picture. */
export function opensWithIdr({ contents, segments }: MediaPlaylistFacts): boolean {
  return contents !== undefined && segments.every(({ segment, content }) => segment.gap || content?.start === 'IDR');
}

export function hasCodec({ contents }: VariantFacts, codec: Codec): boolean {
  return contents.video.some((traits) => traits.codec === codec);
}

/** The codec and range of a variant's video, between which a player would rather not switch. */
export function familyOf({ contents }: VariantFacts): string {
  const codec = largestVideo(contents)?.codec ?? contents.others[0]?.type;
  return `${isHdr(contents) ? 'HDR' : 'SDR'} ${Object.hasOwn(CODECS, codec) ? CODECS[codec as Codec].name : codec}`;
}

/** The codecs whose variants are all High tier, or above the given level. */
export function codecsAbove(video: readonly VariantFacts[], levels: Record<Codec, number>): Codec[] {
  return (['avc', 'hevc'] as const).filter((codec) => {
    const variants = video.filter((variant) => hasCodec(variant, codec));
    const isAbove = ({ highTier, levelIdc }: VideoTraits): boolean => highTier || levelIdc > levels[codec];
    return variants.length > 0 && variants.every(({ contents }) => contents.video.some(isAbove));
  });
}

/** Whether the ladder has video, and all of it has been read. */
export function isMeasured({ isWhole, video }: LadderFacts): boolean {
  return isWhole && video.length > 0;
}

/** Sizes are rounded to even numbers or to whole blocks, so ratios within 2% count as one. */
export function differInShape(video: readonly VideoTraits[]): boolean {
  const ratios = video.map(({ display }) => display.width / display.height).sort((a, b) => a - b);
  return ratios[ratios.length - 1] > ratios[0] * 1.02;
}

/** The properties that change within a media playlist. */
export function changesIn({ contents }: MediaPlaylistFacts): ('codec' | 'aspect ratio' | 'set of colour primaries')[] {
  const { video = [], others = [] } = contents ?? {};
  const audio = others.flatMap(({ kind, type, codecs = type }) => (kind === 'audio' ? codecs.split('.')[0] : []));
  const differ = (values: unknown[]): boolean => new Set(values).size > 1;
  const changes = [
    (differ(video.map(({ codec }) => codec)) || differ(audio)) && 'codec',
    differInShape(video) && 'aspect ratio',
    differ(video.map(({ colour }) => colour.colourPrimaries)) && 'set of colour primaries',
  ] as const;
  return changes.filter((change) => change !== false);
}

/** For a value of RESOLUTION: 0 below 720p, 1 for HD, and 2 above 1080p. A wide picture counts by its width. */
export function definitionOf(resolution = ''): number {
  const [width = 0, height = 0] = resolution
    .split('x')
    .map(Number)
    .sort((a, b) => b - a);
  return width > 2048 || height > 1088 ? 2 : width >= 1280 || height >= 720 ? 1 : 0;
}

export const has =
  (name: string) =>
  ({ attributes }: VariantFacts): boolean =>
    attributes[name] !== undefined;
export const knowsVideo = ({ contents, unread }: VariantFacts): boolean =>
  contents.video.length > 0 && !unread.includes('video');

export function absent(
  facts: VariantFacts,
  name: string,
  value: string | undefined,
  advice = false,
): Violation<PlaylistEdit> | false {
  return (
    !has(name)(facts) &&
    violation(`${facts.variant.uri} has no ${name}`, { fix: setAttribute(facts, name, value), advice })
  );
}

export function untrue(facts: VariantFacts, name: string, value: string): Violation<PlaylistEdit> {
  const stated = showValue(name, facts.attributes[name] ?? '');
  return violation(`${name} is ${stated}, and ${facts.variant.uri} calls for ${showValue(name, value)}`, {
    fix: setAttribute(facts, name, value),
  });
}

export const hasVideo = ({ contents, isIFrames, attributes }: VariantFacts): boolean =>
  isIFrames || hasKind(contents, 'video') || videoItem(attributes.CODECS) !== undefined;
