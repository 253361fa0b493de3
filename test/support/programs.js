// Programs that some tests need and a machine may lack.
import { spawnSync } from 'node:child_process';

/** Whether to skip the tests that need a program. It says so; with REQUIRE_PROGRAMS set, as in CI, it fails. */
export function lacks(program, ...args) {
  if (spawnSync(program, args, { stdio: 'ignore' }).status === 0) return false;
  const message = `"${[program, ...args].join(' ')}" does not run here`;
  if (process.env.REQUIRE_PROGRAMS) throw new Error(message);
  console.warn(`Skipping tests: ${message}.`);
  return true;
}
