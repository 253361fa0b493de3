// Builds dist/: the WebAssembly loops from their text, the bundles, and the type declarations.
import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';
import loadWabt from 'wabt';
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

const COMMON = { absWorkingDir: root, bundle: true, platform: 'node', target: 'node20.19', logLevel: 'warning' };

const bundleLibrary = () =>
  build({
    ...COMMON,
    entryPoints: ['src/index.ts'],
    outdir: 'dist',
    format: 'esm',
    splitting: true,
    packages: 'external',
  });

// One CommonJS file starts several times faster than modules do, and what it imports dynamically is set up only then.
// It takes in commander, which every command needs, without the child processes that we do not use.
function bundleCommandLine() {
  const licence = readFileSync(join(dirname(require.resolve('commander')), 'LICENSE'), 'utf8');
  const withoutChildren = {
    name: 'without-children',
    setup(bundler) {
      bundler.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
        importer.includes('commander') ? { path: 'none', namespace: 'none' } : undefined,
      );
      bundler.onLoad({ filter: /./, namespace: 'none' }, () => ({ contents: '' }));
    },
  };
  return build({
    ...COMMON,
    entryPoints: { commands: 'src/cli/main.ts', 'batch-thread': 'src/jobs/batch-thread.ts', cli: 'src/cli/launch.ts' },
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
    minifyWhitespace: true,
    lineLimit: 500,
    supported: { 'dynamic-import': false },
    external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== 'commander'),
    plugins: [withoutChildren],
    define: { PACKAGE_VERSION: JSON.stringify(version), 'import.meta.filename': '__filename' },
    footer: { js: `/* The command line includes commander:\n\n${licence}*/` },
  });
}

// V8 keeps what it has compiled by the end of a typical run. Another version of Node ignores the cache.
function cacheCode() {
  const sample = join(root, 'media/hdr10.m2t');
  const env = { ...process.env, HEVC_SIGNAL_WRITE_CODE_CACHE: '1' };
  execFileSync(process.execPath, [join(root, 'dist/cli.cjs'), 'fix', '--quiet', sample], {
    env,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
}

function declareTypes() {
  const manifest = require.resolve('typescript/package.json');
  const tsc = join(dirname(manifest), require(manifest).bin.tsc);
  execFileSync(process.execPath, [tsc], { cwd: root, stdio: 'inherit' });
}

await assemble();
rmSync(join(root, 'dist'), { recursive: true, force: true });
await Promise.all([bundleLibrary(), bundleCommandLine()]);
chmodSync(join(root, 'dist/cli.cjs'), 0o755);
cacheCode();
declareTypes();
