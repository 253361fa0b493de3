// Finds an ffmpeg for the tests and the scripts, and fetches one if the machine has none.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { root } from './root.js';

const EXE = process.platform === 'win32' ? '.exe' : '';
const CONDA_FOLDER = join(root, '.tools/ffmpeg');
const STATIC_FOLDER = join(root, 'node_modules/ffmpeg-static');

function hasEncoders(path) {
  return /libx264[\s\S]*libx265/.test(
    spawnSync(path, ['-hide_banner', '-encoders'], { encoding: 'utf8' }).stdout ?? '',
  );
}

function onPath(name) {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, name + EXE)).filter((path) => existsSync(path));
}

/** The program at `path`, after running the command that installs it if it is not there yet. */
function installed(path, source, [program, ...args]) {
  if (!existsSync(path)) {
    console.error(`Fetching ffmpeg from ${source}...`);
    spawnSync(program, args, { cwd: root, stdio: 'ignore', timeout: 600_000 });
  }
  return hasEncoders(path) ? path : undefined;
}

function fromCondaForge() {
  const [micromamba] = onPath('micromamba');
  const path = join(CONDA_FOLDER, EXE ? 'Library/bin' : 'bin', `ffmpeg${EXE}`);
  const command = [
    micromamba,
    'create',
    '-y',
    '-p',
    CONDA_FOLDER,
    '--override-channels',
    '-c',
    'conda-forge',
    'ffmpeg',
  ];
  return micromamba || existsSync(path) ? installed(path, 'conda-forge', command) : undefined;
}

function fromFfmpegStatic() {
  const script = join(STATIC_FOLDER, 'install.js');
  const path = join(STATIC_FOLDER, `ffmpeg${EXE}`);
  return existsSync(script) ? installed(path, 'ffmpeg-static', [process.execPath, script]) : undefined;
}

/** FFMPEG_PATH, PATH, conda-forge, then ffmpeg-static. Undefined if none has libx264 and libx265. */
export function findFfmpeg() {
  return process.env.FFMPEG_PATH || onPath('ffmpeg').find(hasEncoders) || fromCondaForge() || fromFfmpegStatic();
}
