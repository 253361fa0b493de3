/** What the descriptors of an HEVC stream have to be true of. */
import type { VideoFormat } from '../../video/format.ts';
import type { HevcSps } from '../../video/hevc/sps.ts';
import type { Picture } from '../../video/picture.ts';
import type { TemporalIds } from '../descriptors/hevc-video.ts';

export type HevcFormat = VideoFormat & { sps: HevcSps };

/** The same object stands for as long as nothing changes. */
export interface StreamFacts {
  /** Absent when the SPS cannot be read. A subset has the format of its base. */
  format?: HevcFormat;
  /** Whether a still picture has been seen. */
  still: boolean;
  /** The TemporalIds seen on this PID. */
  temporalIds: TemporalIds;
  /** Whether the buffering period and picture timing SEI of a NAL HRD have come. */
  hrdSei: boolean;
}

export type ProgramFacts = ReadonlyMap<number, StreamFacts>;

export function nextFacts(previous: StreamFacts | undefined, picture: Picture, isBase: boolean): StreamFacts {
  const { temporalId, sei } = picture;
  const format = isBase ? (picture.format as HevcFormat | undefined) : undefined;
  const sameSps = previous?.format?.sps === format?.sps ? previous : undefined;
  const still = picture.still || (previous?.still ?? false);
  const min = Math.min(temporalId, sameSps?.temporalIds.min ?? temporalId);
  const max = Math.max(temporalId, sameSps?.temporalIds.max ?? temporalId);
  const timed = sei.pictureTiming?.cpbRemovalDelay !== undefined || picture.partial;
  const hrdSei = isBase && timed && (sameSps?.hrdSei || (sei.bufferingPeriod?.nal.length ?? 0) > 0);
  const unchanged =
    previous !== undefined &&
    previous.format === format &&
    previous.still === still &&
    previous.hrdSei === hrdSei &&
    previous.temporalIds.min === min &&
    previous.temporalIds.max === max;
  return unchanged ? previous : { format, still, hrdSei, temporalIds: { min, max } };
}
