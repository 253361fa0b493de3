/**
 * Fast path. Most access units are just an access unit delimiter (AUD), perhaps picture timing SEI, and slices that use
 * the same parameter sets as the one before, so they cannot change a descriptor. Their first bytes show that, and they
 * need not be parsed.
 *
 * In each call `from` up to `to` is the payload of a packet, and `startCodes[codeIndex]` the first start code in or
 * after it.
 */

import type { AccessUnit } from '../../../video/access-unit.ts';
import { CODECS, isIrap } from '../../../video/codec.ts';
import type { VideoFormat } from '../../../video/format.ts';
import { FIRST_WITH_PPS_0, LATER_WITH_PPS_0, sliceStartOf } from '../../../video/hevc/slice.ts';
import { type Nal, readNalHeader } from '../../../video/nal.ts';
import { lonePictureTimingSize } from '../../../video/sei.ts';
import { openEndedPayloadAt } from '../pes/pes.ts';

/** A 3-byte start code, the NAL unit header, and one byte: all of an AUD, and enough of a slice to give its PPS id. */
const HEAD_BYTES = 3 + CODECS.hevc.headerBytes + 1;

export class AccessUnitSkipper {
  private format: VideoFormat | undefined;
  /** A bit for each TemporalId that has been seen in that format. */
  private subLayers = 0;
  /** Whether the last access unit that was parsed, and the NAL units since, allow the next to be skipped. */
  private canSkip = false;
  /** The payloadSize of its picture timing SEI. Gaining or losing that SEI changes hrd_management_valid_flag. */
  private timingSize: number | undefined;
  /** Whether the current access unit is one that was skipped. */
  private skipping = false;

  nal({ kind }: Nal): void {
    if (kind !== 'slice' && kind !== 'AUD' && kind !== 'suffix' && kind !== 'layerSlice') this.canSkip = false;
  }

  begin({ format, temporalId, awaitsRpu, still, partial, prefix, sei, sets }: AccessUnit): void {
    this.subLayers = (format === this.format ? this.subLayers : 0) | (1 << temporalId);
    this.format = format;
    this.skipping = false;
    const [unit, other] = sei.pictureTiming ? prefix.filter(({ kind }) => kind === 'SEI') : [];
    this.timingSize = unit && !other ? lonePictureTimingSize(unit.bytes, 0, unit.bytes.length) : undefined;
    const isSettled = format !== undefined && !awaitsRpu && still === false && !partial;
    this.canSkip = isSettled && sets.PPS?.id === 0 && (!sei.pictureTiming || this.timingSize !== undefined);
  }

  interrupt(): void {
    this.canSkip = false;
  }

  /** If the payload is a PES header and the start of such an access unit, the index after that header; otherwise -1. */
  recognise(bytes: Buffer, from: number, to: number, startCodes: readonly number[], codeIndex: number): number {
    const { timingSize } = this;
    const sliceIndex = codeIndex + (timingSize === undefined ? 2 : 3);
    if (!this.canSkip || sliceIndex >= startCodes.length || startCodes[codeIndex] !== from) return -1;
    const payload = openEndedPayloadAt(bytes, from);
    const aud = startCodes[codeIndex + 1];
    const next = startCodes[codeIndex + 2];
    const slice = startCodes[sliceIndex];
    if (payload < 0 || slice + HEAD_BYTES > to) return -1;
    if (!comesAt(bytes, payload, aud) || !comesAt(bytes, aud + HEAD_BYTES, next)) return -1;
    if (timingSize !== undefined && lonePictureTimingSize(bytes, next + 3, slice) !== timingSize) return -1;
    const temporalId = ordinarySubLayer(bytes, slice, FIRST_WITH_PPS_0);
    const skippable =
      temporalId >= 0 &&
      (this.subLayers & (1 << temporalId)) !== 0 &&
      readNalHeader('hevc', bytes, aud + 3).kind === 'AUD' &&
      holdsOnlyLaterSlices(bytes, to, startCodes, sliceIndex + 1);
    this.skipping ||= skippable;
    return skippable ? payload : -1;
  }

  /** Whether the payload only goes on with the slices of an access unit that was skipped. */
  continues(bytes: Buffer, to: number, startCodes: readonly number[], codeIndex: number): boolean {
    return this.skipping && this.canSkip && holdsOnlyLaterSlices(bytes, to, startCodes, codeIndex);
  }
}

/** Whether the 3-byte start code at `startCode` begins at `at`, or behind a zero_byte there. */
function comesAt(bytes: Buffer, at: number, startCode: number): boolean {
  return startCode === at || (startCode === at + 1 && bytes[at] === 0);
}

/** The TemporalId of the NAL unit at `startCode` if it is a non-IRAP slice whose header begins as `start`, or -1. */
function ordinarySubLayer(bytes: Buffer, startCode: number, start: number): number {
  const { kind, type, temporalId } = readNalHeader('hevc', bytes, startCode + 3);
  return kind === 'slice' &&
    !isIrap(CODECS.hevc.pictureType(type)) &&
    sliceStartOf(bytes[startCode + HEAD_BYTES - 1]) === start
    ? temporalId
    : -1;
}

/** Whether all NAL units that begin here are later slices of a picture. A final 0 may begin a start code, so fails. */
function holdsOnlyLaterSlices(bytes: Buffer, to: number, startCodes: readonly number[], codeIndex: number): boolean {
  for (let i = codeIndex; i < startCodes.length && startCodes[i] < to; i++)
    if (startCodes[i] + HEAD_BYTES > to || ordinarySubLayer(bytes, startCodes[i], LATER_WITH_PPS_0) < 0) return false;
  return bytes[to - 1] !== 0;
}
