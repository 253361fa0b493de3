// Builds dist/: the start-code scan from its WebAssembly text, the bundles, and the type declarations.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import loadWabt from 'wabt';
import { root } from './root.js';

const require = createRequire(import.meta.url);
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

async function assemble() {
  const source = join(root, 'src/bits/start-codes.wat');
  const module = (await loadWabt()).parseWat(source, readFileSync(source, 'utf8'), { simd: true });
  module.validate();
  const code = Buffer.from(module.toBinary({}).buffer).toString('base64');
  const text = `// Assembled from start-codes.wat by scripts/build.js.\nexport const START_CODES_WASM: string = '${code}';\n`;
  writeFileSync(join(root, 'src/bits/start-codes.generated.ts'), text);
}

// A few bundles start several times faster than a hundred modules. What only some inputs need is split off.
function bundle() {
  return build({
    absWorkingDir: root,
    entryPoints: { index: 'src/index.ts', cli: 'src/cli/main.ts', 'batch-thread': 'src/jobs/batch-thread.ts' },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    packages: 'external',
    define: { PACKAGE_VERSION: JSON.stringify(version) },
  });
}

function declareTypes() {
  const manifest = require.resolve('typescript/package.json');
  const tsc = join(dirname(manifest), require(manifest).bin.tsc);
  execFileSync(process.execPath, [tsc], { cwd: root, stdio: 'inherit' });
}

await assemble();
rmSync(join(root, 'dist'), { recursive: true, force: true });
await bundle();
chmodSync(join(root, 'dist/cli.js'), 0o755);
declareTypes();
