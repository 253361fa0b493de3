import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { expect, it } from 'vitest';
import { root } from '../scripts/root.js';

/** Each may import from itself and those before it. The files at the top of src/ come first, but for index.ts. */
const LAYERS = [
  '.',
  'bits',
  'video',
  'ts',
  'mp4',
  'dash',
  'hls',
  'rules',
  'checks',
  'streams',
  'report',
  'jobs',
  'cli',
  'index.ts',
];
const WITHOUT_IO = ['bits', 'video', 'ts', 'mp4', 'dash', 'hls', 'rules', 'checks', 'report'];

const src = join(root, 'src');
const layerOf = (file) => (file.includes(sep) || file === 'index.ts' ? file.split(sep)[0] : '.');

const imports = readdirSync(src, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .flatMap((file) =>
    [...readFileSync(join(src, file), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, target]) => ({
      file,
      target,
    })),
  );

it('imports run one way', () => {
  const own = imports.filter(({ target }) => target.startsWith('.'));
  const rank = (file) => LAYERS.indexOf(layerOf(file));
  expect(own.length).toBeGreaterThan(100);
  expect(
    own.filter(
      ({ file, target }) => rank(file) < 0 || rank(relative(src, join(src, dirname(file), target))) > rank(file),
    ),
  ).toEqual([]);
});

it('the cores do no I/O', () => {
  expect(
    imports.filter(
      ({ file, target }) => WITHOUT_IO.includes(layerOf(file)) && /^node:(fs|net|stream|child_process)/.test(target),
    ),
  ).toEqual([]);
});

it('fluent-ffmpeg stays behind one module', () => {
  expect(imports.filter(({ target }) => target === 'fluent-ffmpeg')).toHaveLength(1);
});
