import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { root } from '../scripts/root.js';

it('survives a few seconds of the fuzzer', () => {
  const { stdout } = spawnSync(process.execPath, [join(root, 'scripts/fuzz/main.js'), '6'], { encoding: 'utf8' });
  expect(stdout).toMatch(/^\d+ inputs from seed 1, 0 faults\n$/);
});
