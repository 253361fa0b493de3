/** The properties of an HEVC stream that its descriptors must agree with. */

import type { AccessUnit } from '../../../video/access-unit.ts';
import type { VideoFormat } from '../../../video/format.ts';
import { statedFrameRate } from '../../../video/format.ts';
import type { HevcSps } from '../../../video/hevc/sps.ts';
import type { TemporalIds } from '../descriptors/hevc-video.ts';

export type HevcFormat = VideoFormat & { sps: HevcSps };

/** Immutable: `nextFacts` returns the same object while nothing changes, so `===` detects a change. */
export interface StreamFacts {
  /** Absent when the SPS cannot be read. A subset has the format of its base. */
  format?: HevcFormat;
  /** Whether a still picture has been seen. */
  still: boolean;
  /** The TemporalIds seen on this PID. */
  temporalIds: TemporalIds;
  /** Whether the buffering period and picture timing SEI of a NAL HRD have come. */
  hrdSei: boolean;
  /** The frame rate of the VUI, or else the inverse of the duration of the first picture with this SPS. */
  frameRate?: number;
}

/** The facts of each HEVC stream of a program, by PID. */
export type ProgramFacts = ReadonlyMap<number, StreamFacts>;

/** Updates the facts with an access unit. `duration` is the seconds to the next one, if that has begun. */
export function nextFacts(
  previous: StreamFacts | undefined,
  accessUnit: AccessUnit,
  isBase: boolean,
  duration?: number,
): StreamFacts {
  const { temporalId, sei } = accessUnit;
  const format = isBase ? (accessUnit.format as HevcFormat | undefined) : undefined;
  const sameSps = previous?.format?.sps === format?.sps ? previous : undefined;
  const still = accessUnit.still !== false || (previous?.still ?? false);
  const min = Math.min(temporalId, sameSps?.temporalIds.min ?? temporalId);
  const max = Math.max(temporalId, sameSps?.temporalIds.max ?? temporalId);
  const timed = sei.pictureTiming?.cpbRemovalDelay !== undefined || accessUnit.partial;
  const hrdSei = isBase && timed && (sameSps?.hrdSei || (sei.bufferingPeriod?.nal.length ?? 0) > 0);
  const unchanged =
    previous !== undefined &&
    previous.format === format &&
    previous.still === still &&
    previous.hrdSei === hrdSei &&
    previous.temporalIds.min === min &&
    previous.temporalIds.max === max;
  if (unchanged) return previous;
  const frameRate = sameSps
    ? sameSps.frameRate
    : format && (statedFrameRate(format.sps) ?? (duration ? 1 / duration : undefined));
  return { format, still, hrdSei, frameRate, temporalIds: { min, max } };
}
