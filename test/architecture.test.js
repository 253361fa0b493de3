import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { describe, expect, it } from 'vitest';
import { root } from '../scripts/root.js';
import { rulesIn } from '../src/targets/catalogue.ts';

/** The folders, from the table in the manual. Each may import from itself and those before it. */
const FOLDERS = [...readFileSync(join(root, 'docs/architecture.md'), 'utf8').matchAll(/^\| `(\w+)\/` \|/gm)].map(
  ([, name]) => name,
);
/** The files at the top of src/ come first, but for index.ts. */
const LAYERS = ['.', ...FOLDERS, 'index.ts'];
const WITH_IO = ['.', 'storage', 'engine', 'jobs', 'cli'];

const src = join(root, 'src');
const layerOf = (file) => (file.includes('/') || file === 'index.ts' ? file.split('/')[0] : '.');

const sources = readdirSync(src, { recursive: true })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => ({ file: file.replaceAll(sep, '/'), text: readFileSync(join(src, file), 'utf8') }));
const imports = sources.flatMap(({ file, text }) =>
  [...text.matchAll(/(?:from |import\()'([^']+)'/g)].map(([, name]) => ({
    file,
    name,
    target: name.startsWith('.') ? posix.join(posix.dirname(file), name) : undefined,
  })),
);
const internal = imports.filter(({ target }) => target);

it('imports run one way', () => {
  const rank = (file) => LAYERS.indexOf(layerOf(file));
  expect(internal.length).toBeGreaterThan(100);
  expect(internal.filter(({ file, target }) => rank(file) < 0 || rank(target) > rank(file))).toEqual([]);
});

it('no import is part of a circle, not even that of a type', () => {
  // Files that import nothing, or that nothing imports, are taken away until only circles are left.
  let edges = internal;
  for (let count; count !== edges.length; ) {
    count = edges.length;
    const [importing, imported] = ['file', 'target'].map((end) => new Set(edges.map((edge) => edge[end])));
    edges = edges.filter(({ file, target }) => importing.has(target) && imported.has(file));
  }
  expect(edges).toEqual([]);
});

it('the cores do no I/O', () => {
  const doesIo = ({ name }) => /^node:(fs|net|stream|child_process)/.test(name);
  expect(imports.filter(doesIo).length).toBeGreaterThan(5);
  expect(imports.filter((used) => doesIo(used) && !WITH_IO.includes(layerOf(used.file)))).toEqual([]);
});

it('only the storage layer calls node:fs, and the launcher, which loads the rest', () => {
  const others = imports.filter(({ file, name }) => name.startsWith('node:fs') && layerOf(file) !== 'storage');
  expect(others.map(({ file }) => file)).toEqual(['cli/launch.ts']);
});

it('only the targets know TS 26.116; options and presets take its operation points by name', () => {
  const outside = internal.filter(
    ({ file, target }) => target.startsWith('targets/3gpp/') && layerOf(file) !== 'targets',
  );
  expect(new Set(outside.map(({ file }) => posix.dirname(file)))).toEqual(new Set(['engine', 'jobs/encode']));
  expect(new Set(outside.map(({ target }) => posix.basename(target)))).toEqual(new Set(['operation-points.ts']));
});

it('no container knows another', () => {
  const containerOf = (file) => /^containers\/(\w+)\//.exec(file)?.[1];
  const within = internal.filter(({ file, target }) => containerOf(file) && containerOf(target));
  expect(within.length).toBeGreaterThan(100);
  expect(within.filter(({ file, target }) => containerOf(file) !== containerOf(target))).toEqual([]);
});

describe('a rule id is spelt out only among the rules and in the targets', () => {
  const ids = rulesIn().map(({ id }) => id);
  const groups = [...new Set(ids.map((id) => id.split('/')[0]))].join('|');
  /** An id anywhere in a string, or the first part of one, from which code could build or match an id. */
  const namesRule = (text) =>
    new RegExp(
      `(?<![\\w./-])(${ids.join('|')})(?![\\w./-])|\\b(rule|id)\\b.*['"\`](${groups})/['"\`]|\`(${groups})/\\$\\{`,
    ).test(text) ||
    (new RegExp(`'(${groups})/'`).test(text) && /\brule\b/.test(text));

  it.each(["'mp4/brand'", '"mp4/brand"', '`give --ignore mp4/brand to waive it`', "id.startsWith('ts/')"])(
    'would find %s',
    (text) => expect(namesRule(text)).toBe(true),
  );

  it('and in no other file', () => {
    const others = sources.filter(({ file }) => !/(^|\/)rules\/|^targets\//.test(file));
    expect(others.length).toBeGreaterThan(200);
    expect(others.filter(({ text }) => namesRule(text)).map(({ file }) => file)).toEqual([]);
  });
});

it('fluent-ffmpeg stays behind one module', () => {
  expect(imports.filter(({ name }) => name === 'fluent-ffmpeg')).toHaveLength(1);
});
