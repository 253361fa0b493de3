// Fixes a small HDR10 clip, and shows its signalling before and after.
import { spawnSync } from 'node:child_process';
import { root } from './root.js';

function show(command) {
  console.log(`\n$ hevc-signal ${command}`);
  const { status } = spawnSync(process.execPath, ['dist/cli.cjs', ...command.split(' ')], {
    cwd: root,
    stdio: 'inherit',
  });
  if (status !== 0) process.exit(status ?? 1);
}

show('inspect media/hdr10.m2t');
show('fix media/hdr10.m2t -o out/');
show('inspect out/hdr10.m2t');
show('check --strict out/hdr10.m2t');
