import { join } from 'node:path';
import { expect, it } from 'vitest';
import { boxMap } from '../../src/jobs/presentation/box-map.ts';
import { folderWith } from '../support/run.js';

const box = (type, body) => Buffer.from(`\0\0\0${String.fromCharCode(8 + body.length)}${type}${body}`, 'latin1');

function relocated(before, after, ...offsets) {
  const folder = folderWith({ before, after });
  return offsets.map(boxMap(join(folder, 'before'), join(folder, 'after')));
}

it('finds the starts of boxes and the end of the file, and nothing beyond', () => {
  const [before, after] = ['ab', 'abcd'].map((body) => [box('moov', body), box('mdat', body)]);
  expect(relocated(before, after, 0, 10, 20, 21, 19)).toEqual([0, 12, 24, undefined, undefined]);
});

it('finds an offset inside a box of the same size only after the last byte that differs', () => {
  const before = [box('moov', ''), box('mdat', 'AAAbbCC')];
  const after = [box('moov', 'x'), box('mdat', 'AAbbbCC')];
  expect(relocated(before, after, 21, 18, 19, 17)).toEqual([22, undefined, 20, undefined]);
});

it('finds nothing when the boxes are not the same ones', () => {
  expect(relocated([box('moof', ''), box('mdat', '')], [box('styp', ''), box('mdat', '')], 8)).toEqual([undefined]);
});
