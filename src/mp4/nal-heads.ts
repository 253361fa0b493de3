/** Fast path: of the samples in a store, reads only as much of each NAL unit as `TrackReader` looks at. */
import { readUint } from '../bits/bytes.ts';
import { bytesWanted, readNalHeader, SLICE_TYPE_BYTES } from '../video/nal.ts';
import { boxError } from './box.ts';
import type { ByteStore } from './byte-store.ts';
import type { Fragment, MovieFragment, Sample } from './fragment.ts';
import { lengthSizeOf, type SampleEntry } from './sample-entry.ts';

/** A read of so many bytes costs no more than one of a few, and often takes in several NAL units. */
const READ_BYTES = 1024;
/** Where samples are smaller than this, reading them all costs less than a read for each. */
const WORTH_A_STEP = 1 << 14;

/** Fills in the heads of a sample that lies at `at` in `target`. Returns false if the store ends within one. */
export function readHeads(store: ByteStore, entry: SampleEntry, sample: Sample, target: Buffer, at: number): boolean {
  const prefixLength = lengthSizeOf(entry);
  const end = at + sample.size;
  let filled = at;
  let wanted = 0;
  for (let unit = at; unit < end; ) {
    const headerAt = unit + prefixLength;
    wanted = Math.min(end, Math.max(wanted, headerAt + 2));
    if (wanted > filled) {
      const from = Math.max(unit, filled);
      filled = Math.min(end, Math.max(wanted, from + READ_BYTES));
      if (store.readInto(target, sample.start + from - at, from, filled) < filled - from) return false;
    }
    if (headerAt >= end) break;
    const next = headerAt + readUint(target, unit, prefixLength);
    const { kind } = readNalHeader(entry.codec, target, headerAt, Math.min(next, end));
    wanted = Math.min(end, next, headerAt + bytesWanted(kind, SLICE_TYPE_BYTES));
    if (wanted <= filled) unit = next;
  }
  return true;
}

/** Whether the media data of a fragment is better stepped over than read. */
export function isWorthStepping({ moof, trafs, dataEnd }: MovieFragment): boolean {
  let samples = 0;
  for (const { track, runs } of trafs) if (track.isVideo) for (const run of runs) samples += run.samples.length;
  return dataEnd - moof.start >= WORTH_A_STEP * samples;
}

/** Fills in the heads of the video samples of a fragment whose media data was stepped over. */
export function readFragmentHeads(store: ByteStore, { moof, trafs, bytes }: Fragment): void {
  for (const { track, descriptionIndex, runs } of trafs) {
    const entry = track.entries[descriptionIndex - 1];
    if (!entry) continue;
    for (const { samples } of runs) {
      for (const sample of samples)
        if (!readHeads(store, entry, sample, bytes, sample.start - moof.start))
          throw boxError(moof, `has a sample at byte ${sample.start}, beyond the end of the input`);
    }
  }
}
