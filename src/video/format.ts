/** The format of the video: the active SPS, and the SEI that stays in force with it. */

import { hexByte } from '../bits/bytes.ts';
import { describeAvcProfile } from './avc/sps.ts';
import { CODECS } from './codec.ts';
import { effectiveTransfer, HDR_TRANSFERS } from './colour.ts';
import type { Rpu } from './dolby-vision.ts';
import { type HdrSei, sameMessage } from './hdr-metadata.ts';
import { describeHevcProfile, type ProfileTierLevel, writeProfileTierLevel } from './hevc/profile-tier-level.ts';
import { MAX_PICTURE_RATE } from './levels.ts';
import type { Sps } from './parameter-sets.ts';
import type { Sei } from './sei.ts';

/** `nextFormat` returns the same object until something changes, so formats can be compared with `===`. */
export interface VideoFormat extends HdrSei {
  sps: Sps;
  preferredTransfer?: number;
  hdr10Plus: boolean;
  /** Absent until an RPU has come. */
  dolbyVision?: Rpu;
  framePacking: boolean;
  /** Whether SEI carries an LCEVC enhancement, with which a player may show larger pictures than the SPS has. */
  lcevc?: boolean;
}

/**
 * The format of an access unit that follows one of format `previous`. The alternative transfer characteristics SEI
 * lasts to the end of its coded video sequence (H.265 D.3.38). HDR metadata is kept until the SPS changes, because
 * encoders often send it only once.
 */
export function nextFormat(
  previous: VideoFormat | undefined,
  sps: Sps,
  sei: Sei,
  startsSequence: boolean,
): VideoFormat {
  const kept = previous?.sps === sps || previous?.sps.bytes.equals(sps.bytes) ? previous : undefined;
  const next: VideoFormat = {
    sps: kept?.sps ?? sps,
    preferredTransfer: sei.preferredTransfer ?? (startsSequence ? undefined : kept?.preferredTransfer),
    masteringDisplay: sei.masteringDisplay ?? kept?.masteringDisplay,
    contentLight: sei.contentLight ?? kept?.contentLight,
    hdr10Plus: sei.hdr10Plus ?? kept?.hdr10Plus ?? false,
    dolbyVision: kept?.dolbyVision,
    framePacking: sei.framePacking || (kept?.framePacking ?? false),
    lcevc: sei.lcevc ?? kept?.lcevc,
  };
  const unchanged =
    kept !== undefined &&
    next.preferredTransfer === kept.preferredTransfer &&
    next.hdr10Plus === kept.hdr10Plus &&
    next.framePacking === kept.framePacking &&
    next.lcevc === kept.lcevc &&
    sameMessage(next.masteringDisplay, kept.masteringDisplay) &&
    sameMessage(next.contentLight, kept.contentLight);
  return unchanged ? kept : next;
}

/** The frame rate that the VUI states. In H.264 a clock tick is one field, so a frame takes two. */
export function vuiFrameRate(sps: Sps): number | undefined {
  const timing = sps.vui?.timing;
  const ticks = sps.codec === 'avc' ? 2 : (sps.vui?.hrd?.subLayers.at(-1)?.elementalDuration ?? 1);
  return timing && timing.timeScale / timing.numUnitsInTick / ticks;
}

/** The same, unless the VUI gives a clock, such as 90 kHz, and no frame rate. */
export function statedFrameRate(sps: Sps): number | undefined {
  const rate = vuiFrameRate(sps);
  return rate !== undefined && rate <= MAX_PICTURE_RATE ? rate : undefined;
}

export function describeProfile(sps: Sps): string {
  return sps.codec === 'hevc' ? describeHevcProfile(sps.ptl) : describeAvcProfile(sps);
}

/** ISO/IEC 14496-15 Annex E: the RFC 6381 codecs parameter. */
export function codecsOf(sps: Sps, sampleEntry = CODECS[sps.codec].entries.plain.inBand): string {
  if (sps.codec === 'hevc') return hevcCodecs(sampleEntry, sps.ptl);
  return `${sampleEntry}.${[sps.profileIdc, sps.constraintFlags, sps.levelIdc].map(hexByte).join('')}`;
}

function hevcCodecs(sampleEntry: string, ptl: ProfileTierLevel): string {
  const reversedFlags = [...ptl.compatibilityFlags.toString(2).padStart(32, '0')].reverse().join('');
  const constraints = [...writeProfileTierLevel(ptl).subarray(5, 11)];
  while (constraints.at(-1) === 0) constraints.pop();
  return [
    sampleEntry,
    `${['', 'A', 'B', 'C'][ptl.profileSpace]}${ptl.profileIdc}`,
    Number.parseInt(reversedFlags, 2).toString(16).toUpperCase(),
    `${ptl.highTier ? 'H' : 'L'}${ptl.levelIdc}`,
    ...constraints.map(hexByte),
  ].join('.');
}

export function hasHdrTransfer(format: VideoFormat): boolean {
  return HDR_TRANSFERS.includes(effectiveTransfer(format));
}
