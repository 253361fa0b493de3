/** RFC 6381: what the @codecs of HEVC and AVC video say. */

import { hexByte } from '../bits/bytes.ts';
import type { Codec } from '../video/codec.ts';
import { MAIN, MAIN_10 } from '../video/hevc/profile-tier-level.ts';
import { codecOfEntry, entryTypeFor, isOutOfBand } from './entry-types.ts';

export interface Codecs {
  entry: string;
  codec: Codec;
  profileIdc: number;
  highTier: boolean;
  levelIdc: number;
  /** HEVC's first byte of constraint flags, or AVC's only one. */
  constraints: number;
}

export function itemsOf(list: string | undefined): string[] {
  return (list ?? '').split(',').flatMap((item) => item.trim() || []);
}

/** The Dolby Vision string that goes with a base layer: dvh1 builds on hvc1, and dvhe on hev1. */
export function onBaseLayer(dolbyVision: string, base: string | undefined): string {
  const type = base?.slice(0, 4) ?? '';
  const isHevcBase = codecOfEntry(type) === 'hevc' && codecOfEntry(dolbyVision.slice(0, 4)) === 'hevc';
  return isHevcBase ? entryTypeFor('hevc', true, isOutOfBand(type)) + dolbyVision.slice(4) : dolbyVision;
}

const NEWER_CODECS = { av01: 'AV1', dav1: 'AV1', vp09: 'VP9', vp9: 'VP9', vvc1: 'VVC', vvi1: 'VVC' } as const;

export type NewerCodec = (typeof NEWER_CODECS)[keyof typeof NEWER_CODECS];

/** Takes a sample entry type or a codec string. */
export function newerCodecOf(codecs: string): NewerCodec | undefined {
  return Object.entries(NEWER_CODECS).find(([type]) => codecs.trim().startsWith(type))?.[1];
}

/**
 * Whether a codec string may stand for video of a newer codec. Only that of AV1 is judged beyond its codec, and of its
 * optional fields only those that both strings have, since the short form is common for HDR too.
 */
export function coversNewer(stated: string, actual: string): boolean {
  if (newerCodecOf(stated) !== newerCodecOf(actual)) return false;
  const pattern = /^av01\.(\d)\.(\d\d)([MH])\.(\d\d)(?:\.(\d\.\d\d)\d(?:\.(\d\d)\.(\d\d)\.(\d\d)\.(\d))?)?$/;
  const [said, found] = [stated, actual].map((codecs) => pattern.exec(codecs)?.slice(1));
  if (!found || stated.startsWith('dav1')) return true;
  const [[profile, level, tier, depth], optional] = [found, found.slice(4)];
  return (
    said !== undefined &&
    said[0] >= profile &&
    said[1] >= level &&
    (said[2] === 'H' || tier === 'M') &&
    said[3] >= depth &&
    optional.every((value, i) => !value || value === '02' || (said[4 + i] ?? value) === value)
  );
}

/** Whether a sample entry or a codec string is AV1, VP9, VVC or LCEVC, which a ladder may offer beside HEVC. */
export function isNewerCodec(codecs: string): boolean {
  return newerCodecOf(codecs) !== undefined || codecs.trim().startsWith('lvc1');
}

/** Whether any of these lists names LCEVC, with which a player shows larger pictures than the base video has. */
export function namesEnhancement(...lists: (string | undefined)[]): boolean {
  return lists.some((list) => /\blvc1/.test(list ?? ''));
}

/** The item for HEVC or H.264 in a list of codecs. */
export function videoItem(list: string | undefined): string | undefined {
  return itemsOf(list).find((item) => codecOfEntry(item.slice(0, 4)) !== undefined);
}

/** Replaces the HEVC or H.264 item of a list of codecs. Without one, the result is `item` alone. */
export function withVideoItem(list: string | undefined, item: string): string {
  const old = videoItem(list);
  return list && old ? list.replace(old, item) : item;
}

/** Parses the HEVC or H.264 item of a list of codecs. Undefined unless that gives a profile and a level. */
export function readCodecs(list: string | undefined): Codecs | undefined {
  const item = videoItem(list) ?? '';
  const entry = item.slice(0, 4);
  const codec = codecOfEntry(entry);
  const hex = (digits = '0'): number => Number.parseInt(digits, 16);
  if (codec === 'avc') {
    const [, profile, constraints, level] = /^....\.([\da-f]{2})([\da-f]{2})([\da-f]{2})$/i.exec(item) ?? [];
    return level
      ? { entry, codec, profileIdc: hex(profile), highTier: false, levelIdc: hex(level), constraints: hex(constraints) }
      : undefined;
  }
  const [, profile, tier, level, constraints] =
    /^....\.(\d+)\.[\da-f]+\.([LH])(\d+)(?:\.([\da-f]{1,2}))?(?:\.[\da-f]{1,2}){0,5}$/i.exec(item) ?? [];
  if (!codec || !level) return undefined;
  return {
    entry,
    codec,
    profileIdc: Number(profile),
    highTier: /h/i.test(tier),
    levelIdc: Number(level),
    constraints: hex(constraints),
  };
}

/** The fields of a Dolby Vision codec string, such as `dvh1.05.06`. */
export interface DolbyVisionCodecs {
  entry: string;
  profile: number;
  level: number;
}

export function readDolbyVisionCodecs(list: string | undefined): DolbyVisionCodecs | undefined {
  const [, entry, profile, level] = /^(dv..)\.(\d\d)\.(\d\d)$/.exec(videoItem(list) ?? '') ?? [];
  return level ? { entry, profile: Number(profile), level: Number(level) } : undefined;
}

export function givesProfileAndLevel(list: string | undefined): boolean {
  return (readCodecs(list) ?? readDolbyVisionCodecs(list)) !== undefined;
}

/** Levels that H.265 does not have, but 3GPP manifests may give. Each stands in for the real one ten above it. */
export const MODE_LEVELS = [83, 113, 143];

export function realLevel({ codec, levelIdc }: Codecs): number {
  if (codec === 'hevc') return MODE_LEVELS.includes(levelIdc) ? levelIdc + 10 : levelIdc;
  // 3GPP manifests may give level 4.2 as 0x30.
  return levelIdc === 0x30 ? 42 : levelIdc;
}

/** Whether a decoder for `stated` can play `actual`. */
export function coversCodecs(stated: Codecs, actual: Codecs): boolean {
  const hevc = stated.codec === 'hevc';
  const widerProfile = hevc
    ? stated.profileIdc === MAIN_10 && actual.profileIdc === MAIN
    : stated.profileIdc === 100 && actual.profileIdc === 77;
  return (
    stated.codec === actual.codec &&
    coversEntry(stated.entry, actual.entry) &&
    (stated.profileIdc === actual.profileIdc || widerProfile) &&
    (stated.highTier || !actual.highTier) &&
    realLevel(stated) >= realLevel(actual) &&
    (!hevc || (stated.constraints & ~actual.constraints) === 0)
  );
}

function coversEntry(stated: string, actual: string): boolean {
  return stated === actual || (!isOutOfBand(stated) && isOutOfBand(actual));
}

/** Whether a player that goes by the list `stated` can play this video. Undefined when too little is known to tell. */
export function coversVideo(
  stated: string | undefined,
  video: { codecs?: string; dolbyVisionCodecs?: string },
): boolean | undefined {
  if (!givesProfileAndLevel(video.codecs)) return undefined;
  const dolbyVision = readDolbyVisionCodecs(stated);
  if (!dolbyVision) {
    const [wanted, actual] = [readCodecs(stated), readCodecs(video.codecs)];
    return wanted !== undefined && actual !== undefined && coversCodecs(wanted, actual);
  }
  const { entry, profile, level } = dolbyVision;
  const actual = readDolbyVisionCodecs(video.dolbyVisionCodecs ?? video.codecs);
  return actual?.profile === profile && actual.level <= level && coversEntry(entry, actual.entry);
}

/** The brand of HDR10+, in a file and in a supplemental codec. */
export const HDR10_PLUS_BRAND = 'cdm4';

/** Whether a brand names the base layer of Dolby Vision, as db1p does. */
export const isDolbyVisionBrand = (brand: string): boolean => /^db\d/.test(brand);

/** A codec string with the highest level among `actual`, and that one's tier, if it states a higher level than that. */
export function atLevelOf(item: string, actual: readonly string[]): string {
  const stated = readCodecs(item);
  const [highest] = actual
    .flatMap((codecs) => readCodecs(codecs) ?? [])
    .filter(({ codec }) => codec === stated?.codec)
    .sort((a, b) => b.levelIdc - a.levelIdc);
  if (!stated || !highest || stated.levelIdc <= highest.levelIdc) return item;
  if (stated.codec === 'avc') return item.slice(0, -2) + hexByte(highest.levelIdc);
  return item.replace(/\.[LH]\d+/i, `.${highest.highTier ? 'H' : 'L'}${highest.levelIdc}`);
}
