/**
 * Most pictures are a delimiter and slices under the parameter sets of the picture before them, and so say nothing of
 * what the video is. Once one such picture of a sub-layer has been read, the next are known by their first bytes.
 */
import { beginsOnFirstPps, isIrap } from '../video/hevc/slice.ts';
import { HEADER_BYTES, type Nal, readNalHeader } from '../video/nal.ts';
import type { Picture } from '../video/picture.ts';
import { openEndedPayloadAt } from './pes.ts';

/** From the start code of a delimiter to what follows it, and from that of a slice to after its first byte. */
const DELIMITER_BYTES = 3 + HEADER_BYTES.hevc + 1;
const SLICE_BYTES = 3 + HEADER_BYTES.hevc + 1;

export class Routine {
  /** A bit for each TemporalId with a routine picture since the latest thing that was not routine. */
  private known = 0;

  nal({ kind }: Nal): void {
    if (kind !== 'slice' && kind !== 'delimiter' && kind !== 'suffix') this.known = 0;
  }

  begin({ prefix, first, irap, format, provisional, sets, temporalId }: Picture): void {
    const bare = prefix.length === 1 && first.kind === 'delimiter';
    const routine = bare && !irap && format !== undefined && !provisional && sets.PPS?.id === 0;
    this.known = routine ? this.known | (1 << temporalId) : 0;
  }

  interrupt(): void {
    this.known = 0;
  }

  /**
   * If a packet's payload is a PES header and then the beginning of a routine picture and no more, the index after that
   * header. Otherwise -1. `marks` from `mark` on lists the start codes in and after the payload.
   */
  recognise(bytes: Buffer, from: number, to: number, marks: readonly number[], mark: number): number {
    if (this.known === 0 || mark + 2 >= marks.length || marks[mark] !== from || bytes[to - 1] === 0) return -1;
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
      (this.known & (1 << temporalId)) !== 0 &&
      beginsOnFirstPps(bytes[slice + SLICE_BYTES - 1]) &&
      readNalHeader('hevc', bytes, delimiter + 3).kind === 'delimiter';
    return routine ? payload : -1;
  }
}

/** Whether the start code at `mark` begins at `at`, with or without its zero_byte. */
function comesAt(bytes: Buffer, at: number, mark: number): boolean {
  return mark === at || (mark === at + 1 && bytes[at] === 0);
}
