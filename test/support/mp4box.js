// mp4box as an independent reader of what `fix` writes. The helpers in run.js put every MP4 to it.
import { createHash } from 'node:crypto';
import { createFile, Log, MP4BoxBuffer } from 'mp4box';
import { expect } from 'vitest';

const FIRST_BOXES = /^(ftyp|styp|moov|moof|sidx|free|mdat)$/;

/** The flags base-data-offset-present and default-base-is-moof. */
const HAS_BASE = 0x020001;

const isMp4 = (bytes) => FIRST_BOXES.test(bytes.toString('latin1', 4, 8));

/** Whether the lengths of a sample's NAL units add up to the sample. */
function isWhole(data, { lengthSizeMinusOne = 3 } = {}) {
  let at = 0;
  while (at < data.length) at += lengthSizeMinusOne + 1 + data.readUIntBE(at, lengthSizeMinusOne + 1);
  return at === data.length;
}

/** For each track, the times of its samples; of video, that each is whole, and of any other, a digest of its bytes. */
function tracksOf(bytes) {
  Log.error = (box, message) => {
    throw new Error(`mp4box: ${box}: ${message}`);
  };
  const file = createFile();
  file.appendBuffer(MP4BoxBuffer.fromArrayBuffer(new Uint8Array(bytes).buffer, 0), true);
  // mp4box does not follow a later traf that has no base offset of its own (ISO/IEC 14496-12 8.8.7.1).
  if (file.moofs.some(({ trafs }) => trafs.slice(1).some(({ tfhd }) => (tfhd.flags & HAS_BASE) === 0)))
    throw new Error('an implicit base offset');
  return file.moov.traks.map(({ samples, mdia }) =>
    samples.map(({ dts, cts, duration, offset, size, description: { hvcC, avcC } }) => {
      const data = bytes.subarray(offset, offset + size);
      const content =
        mdia.hdlr.handler === 'vide' ? isWhole(data, hvcC ?? avcC) : createHash('md5').update(data).digest('hex');
      return [dts, cts, duration, content].join();
    }),
  );
}

/** Tests break their inputs on purpose, so nothing is asked of the output where mp4box cannot read the input. */
export function expectSameSamples(input, output) {
  if (!isMp4(input) || input.equals(output)) return;
  let before;
  try {
    before = tracksOf(input);
  } catch {
    return;
  }
  expect(tracksOf(output), 'the samples as mp4box reads them').toEqual(before);
}

/** The same for the files of a presentation, by name. A segment is read behind the init segment that is named most like it. */
export function expectSameSegments(before, after) {
  const names = Object.keys(after).filter((name) => before[name] && isMp4(before[name]));
  const inits = names.filter((name) => before[name].includes('moov'));
  const likeness = (init, name) => [...init].findIndex((letter, i) => letter !== name[i]);
  for (const name of names) {
    const [init] = inits.includes(name) ? [] : inits.toSorted((a, b) => likeness(b, name) - likeness(a, name));
    expectSameSamples(...[before, after].map((files) => Buffer.concat([files[init] ?? [], files[name]].flat())));
  }
}
