import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { expect, it } from 'vitest';
import { root } from '../scripts/root.js';
import { rulesIn } from '../src/targets/catalogue.ts';

/** The folders, from the table in the manual. Each may import from itself and those before it. */
const FOLDERS = [...readFileSync(join(root, 'docs/architecture.md'), 'utf8').matchAll(/^\| `(\w+)\/` \|/gm)].map(
  ([, name]) => name,
);
/** The files at the top of src/ come first, but for index.ts. */
const LAYERS = ['.', ...FOLDERS, 'index.ts'];
const WITH_IO = ['.', 'storage', 'streams', 'jobs', 'cli'];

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
const own = imports.filter(({ target }) => target);

it('imports run one way', () => {
  const rank = (file) => LAYERS.indexOf(layerOf(file));
  expect(own.length).toBeGreaterThan(100);
  expect(own.filter(({ file, target }) => rank(file) < 0 || rank(target) > rank(file))).toEqual([]);
});

it('no import is part of a circle, not even that of a type', () => {
  // Files that import nothing, or that nothing imports, are taken away until only circles are left.
  let edges = own;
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
  expect(imports.filter((own) => doesIo(own) && !WITH_IO.includes(layerOf(own.file)))).toEqual([]);
});

it('only the storage layer calls node:fs, and the launcher, which loads the rest', () => {
  const others = imports.filter(({ file, name }) => name.startsWith('node:fs') && layerOf(file) !== 'storage');
  expect(others.map(({ file }) => file)).toEqual(['cli/launch.ts']);
});

it('only the targets know TS 26.116, and the encoding presets its operation points', () => {
  const outside = own.filter(({ file, target }) => target.startsWith('targets/3gpp/') && layerOf(file) !== 'targets');
  expect(outside.map(({ file, target }) => [posix.dirname(file), posix.basename(target)])).toEqual(
    outside.map(() => ['jobs/encode', 'operation-points.ts']),
  );
});

it('a rule id is spelt out only in its rule and in the tables', () => {
  const ids = rulesIn().map(({ id }) => id);
  const naming = sources.filter(({ text }) => ids.some((id) => text.includes(`'${id}'`)));
  expect([...new Set(naming.map(({ file }) => layerOf(file)))].sort()).toEqual(['rules', 'targets']);
  expect(
    sources.filter(({ text }) => /'(ts|tstd|green|video|mp4|dash)\/'/.test(text) && /\brule\b/.test(text)),
  ).toEqual([]);
});

it('fluent-ffmpeg stays behind one module', () => {
  expect(imports.filter(({ name }) => name === 'fluent-ffmpeg')).toHaveLength(1);
});
