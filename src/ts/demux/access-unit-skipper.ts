/**
 * Fast path. Most access units are just an access unit delimiter (AUD) and slices that use the same parameter sets as
 * the one before, so they cannot change a descriptor. Their first bytes show that, and they need not be parsed.
 */

import type { AccessUnit } from '../../video/access-unit.ts';
import type { VideoFormat } from '../../video/format.ts';
import { isFirstSliceWithPps0, isIrap } from '../../video/hevc/slice.ts';
import { HEADER_BYTES, type Nal, readNalHeader } from '../../video/nal.ts';
import { openEndedPayloadAt } from '../pes/pes.ts';

/** A 3-byte start code, the NAL unit header, and one byte: all of an AUD, and enough of a slice to give its PPS id. */
const AUD_BYTES = 3 + HEADER_BYTES.hevc + 1;
const SLICE_BYTES = 3 + HEADER_BYTES.hevc + 1;

export class AccessUnitSkipper {
  private format: VideoFormat | undefined;
  /** A bit for each TemporalId that has been seen in that format. */
  private subLayers = 0;
  /** Whether the last access unit that was parsed, and the NAL units since, allow the next to be skipped. */
  private canSkip = false;

  nal({ kind }: Nal): void {
    if (kind !== 'slice' && kind !== 'AUD' && kind !== 'suffix') this.canSkip = false;
  }

  begin({ format, temporalId, awaitsRpu, still, sei, sets }: AccessUnit): void {
    this.subLayers = (format === this.format ? this.subLayers : 0) | (1 << temporalId);
    this.format = format;
    // After an access unit with picture timing SEI, one without it changes hrd_management_valid_flag.
    this.canSkip = format !== undefined && sets.PPS?.id === 0 && !awaitsRpu && still === false && !sei.pictureTiming;
  }

  interrupt(): void {
    this.canSkip = false;
  }

  /**
   * If the payload of a packet is a PES header, an AUD and the beginning of a first slice that can be skipped, returns
   * the index after the PES header; otherwise -1. `startCodes[codeIndex]` is the first start code in or after the
   * payload.
   */
  recognise(bytes: Buffer, from: number, to: number, startCodes: readonly number[], codeIndex: number): number {
    if (!this.canSkip || codeIndex + 2 >= startCodes.length || startCodes[codeIndex] !== from || bytes[to - 1] === 0)
      return -1;
    const payload = openEndedPayloadAt(bytes, from);
    const aud = startCodes[codeIndex + 1];
    const slice = startCodes[codeIndex + 2];
    if (payload < 0 || !comesAt(bytes, payload, aud) || !comesAt(bytes, aud + AUD_BYTES, slice)) return -1;
    if (slice + SLICE_BYTES > to || (codeIndex + 3 < startCodes.length && startCodes[codeIndex + 3] < to)) return -1;
    const { kind, type, temporalId } = readNalHeader('hevc', bytes, slice + 3);
    const skippable =
      kind === 'slice' &&
      !isIrap(type) &&
      (this.subLayers & (1 << temporalId)) !== 0 &&
      isFirstSliceWithPps0(bytes[slice + SLICE_BYTES - 1]) &&
      readNalHeader('hevc', bytes, aud + 3).kind === 'AUD';
    return skippable ? payload : -1;
  }
}

/** Whether the 3-byte start code at `startCode` begins at `at`, or behind a zero_byte there. */
function comesAt(bytes: Buffer, at: number, startCode: number): boolean {
  return startCode === at || (startCode === at + 1 && bytes[at] === 0);
}
