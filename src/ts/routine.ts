/**
 * Most pictures are a delimiter and slices under the parameter sets of the picture before them, and so say nothing of
 * what the video is. They are known by their first bytes, and need not be read.
 */
import type { VideoFormat } from '../video/format.ts';
import { beginsOnFirstPps, isIrap } from '../video/hevc/slice.ts';
import { HEADER_BYTES, type Nal, readNalHeader } from '../video/nal.ts';
import type { Picture } from '../video/picture.ts';
import { openEndedPayloadAt } from './pes.ts';

/** From the start code of a delimiter to what follows it, and from that of a slice to after its first byte. */
const DELIMITER_BYTES = 3 + HEADER_BYTES.hevc + 1;
const SLICE_BYTES = 3 + HEADER_BYTES.hevc + 1;

export class Routine {
  private format: VideoFormat | undefined;
  /** A bit for each TemporalId that has been seen in that format. */
  private subLayers = 0;
  /** Whether a routine picture would change nothing if it came now. */
  private settled = false;

  nal({ kind }: Nal): void {
    if (kind !== 'slice' && kind !== 'delimiter' && kind !== 'suffix') this.settled = false;
  }

  begin({ format, temporalId, provisional, still, sei, sets }: Picture): void {
    this.subLayers = (format === this.format ? this.subLayers : 0) | (1 << temporalId);
    this.format = format;
    // After a picture with timing SEI, one without it is news.
    this.settled = format !== undefined && sets.PPS?.id === 0 && !provisional && !still && !sei.pictureTiming;
  }

  interrupt(): void {
    this.settled = false;
  }

  /**
   * If a packet's payload is a PES header and then the beginning of a routine picture and no more, the index after that
   * header. Otherwise -1. `marks` from `mark` on lists the start codes in and after the payload.
   */
  recognise(bytes: Buffer, from: number, to: number, marks: readonly number[], mark: number): number {
    if (!this.settled || mark + 2 >= marks.length || marks[mark] !== from || bytes[to - 1] === 0) return -1;
    const payload = openEndedPayloadAt(bytes, from);
    const delimiter = marks[mark + 1];
    const slice = marks[mark + 2];
    if (payload < 0 || !comesAt(bytes, payload, delimiter) || !comesAt(bytes, delimiter + DELIMITER_BYTES, slice))
      return -1;
    if (slice + SLICE_BYTES > to || (mark + 3 < marks.length && marks[mark + 3] < to)) return -1;
    const { kind, type, temporalId } = readNalHeader('hevc', bytes, slice + 3);
    const routine =
      kind === 'slice' &&
      !isIrap(type) &&
      (this.subLayers & (1 << temporalId)) !== 0 &&
      beginsOnFirstPps(bytes[slice + SLICE_BYTES - 1]) &&
      readNalHeader('hevc', bytes, delimiter + 3).kind === 'delimiter';
    return routine ? payload : -1;
  }
}

/** Whether the start code at `mark` begins at `at`, with or without its zero_byte. */
function comesAt(bytes: Buffer, at: number, mark: number): boolean {
  return mark === at || (mark === at + 1 && bytes[at] === 0);
}
