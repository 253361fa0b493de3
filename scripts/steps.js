// The two steps that make a clone ready to run. They use nothing but Node, since they run ahead of the install.
import { spawnSync } from 'node:child_process';
import { root } from './root.js';

function run(what, command) {
  console.error(`${what}...`);
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

// An npm that runs this script passes on its own settings, such as --global and --omit, and these flags undo them.
const INTO_THE_CLONE = '--no-global --location=project --no-dry-run --include=dev --include=optional';

/** No install script is needed, and that of ffmpeg-static downloads a large binary. */
export const installDependencies = () =>
  run('Installing dependencies', `npm ci ${INTO_THE_CLONE} --ignore-scripts --no-audit --no-fund`);

export const build = () => run('Building', `"${process.execPath}" scripts/build.js`);
