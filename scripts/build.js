// Builds dist/: the WebAssembly loops from their text, the bundles, their licence notices, and the type declarations.
import { isAscii } from 'node:buffer';
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';
import loadWabt from 'wabt';
import { noticesFor } from './notices.js';
import { root } from './root.js';

const require = createRequire(import.meta.url);
const { version, dependencies, peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

async function assemble() {
  const { parseWat } = await loadWabt();
  for (const name of readdirSync(join(root, 'src'), { recursive: true }).filter((file) => file.endsWith('.wat'))) {
    const source = join(root, 'src', name);
    const module = parseWat(source, readFileSync(source, 'utf8'), { simd: true });
    module.validate();
    const code = Buffer.from(module.toBinary({}).buffer).toString('base64');
    const text = `// Assembled from ${basename(name)} by scripts/build.js.\nexport const WASM: string = '${code}';\n`;
    writeFileSync(source.replace(/\.wat$/, '.generated.ts'), text);
  }
}

const NOTICES = 'THIRD-PARTY-NOTICES.txt';
const COMMON = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
  metafile: true,
};

const bundleLibrary = () =>
  build({
    ...COMMON,
    entryPoints: ['src/index.ts'],
    outdir: 'dist',
    format: 'esm',
    splitting: true,
    packages: 'external',
  });

// The command line's bundles get these in place of Node's modules, which saves a tenth of a short job.
// Each real one takes a millisecond or more to load, as does node:child_process, which commander imports for a feature
// that we do not use.
const STAND_INS = {
  'node:module': 'export const createRequire = () => require;',
  'node:process': 'module.exports = process;',
};

const standIns = {
  name: 'stand-ins',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:/ }, ({ path, importer }) => {
      const unused = path === 'node:child_process' && importer.includes('commander');
      return unused || path in STAND_INS ? { path, namespace: 'stand-in' } : undefined;
    });
    bundler.onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => ({ contents: STAND_INS[path] ?? '' }));
  },
};

// One CommonJS file starts several times faster than modules do, and what it imports dynamically is set up only then.
// `included` are the packages that go into the bundles.
const bundleCommonJs = (entryPoints, included = []) =>
  build({
    ...COMMON,
    entryPoints,
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
    minify: true,
    lineLimit: 500,
    supported: { 'dynamic-import': false },
    external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => !included.includes(name)),
    plugins: [standIns],
    define: { PACKAGE_VERSION: JSON.stringify(version), IS_COMMAND_LINE: 'true', 'import.meta.filename': '__filename' },
    footer: { js: included.length > 0 ? `/* This file includes ${included.join(' and ')}; see ${NOTICES}. */` : '' },
  });

const bundleCommandLine = () =>
  Promise.all([
    bundleCommonJs({ cli: 'src/cli/launch.ts' }),
    bundleCommonJs({ 'batch-thread': 'src/jobs/batch/thread.ts', 'remote-thread': 'src/jobs/remote/thread.ts' }, [
      'valibot',
    ]),
    bundleCommonJs({ commands: 'src/cli/main.ts' }, ['commander', 'valibot']),
  ]);

// biome-ignore format: a command to a line
const TYPICAL_RUNS = [
  'fix media/hdr10.m2t',
  'fix media/hdr10.mp4',
  'check media/hdr10.m2t',
  'check media/hdr10.mp4',
  'check --init media/hls/init.mp4 media/hls/v0.m4s',
];

// V8 keeps what it has compiled by the end of these runs. Another version of Node ignores the cache.
function cacheCode() {
  if (!isAscii(readFileSync(join(root, 'dist/commands.cjs'))))
    throw new Error('commands.cjs is read as ASCII, and is not');
  const env = { ...process.env, HEVC_SIGNAL_WRITE_CODE_CACHE: '1' };
  for (const words of TYPICAL_RUNS) {
    const { status, stderr } = spawnSync(process.execPath, ['dist/cli.cjs', ...words.split(' ')], {
      cwd: root,
      env,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    if (status !== 0 && !(status === 1 && stderr.length === 0)) throw new Error(`${words} failed: ${stderr}`);
  }
}

function declareTypes() {
  const manifest = require.resolve('typescript/package.json');
  const tsc = join(dirname(manifest), require(manifest).bin.tsc);
  execFileSync(process.execPath, [tsc], { cwd: root, stdio: 'inherit' });
}

await assemble();
rmSync(join(root, 'dist'), { recursive: true, force: true });
const bundles = (await Promise.all([bundleLibrary(), bundleCommandLine()])).flat();
writeFileSync(join(root, 'dist', NOTICES), noticesFor(bundles.map(({ metafile }) => metafile)));
chmodSync(join(root, 'dist/cli.cjs'), 0o755);
cacheCode();
declareTypes();
// Written last, it marks a whole build, and says which Node the code cache is for.
writeFileSync(join(root, 'dist/node-version'), process.version);
