/** Turns the files, folders and globs that a user names into inputs, and gives each its output. */
import { basename, dirname, join, relative, resolve } from 'node:path';
import { HevcSignalError } from '../errors.ts';
import { isWithin } from './folder.ts';
import { realTarget, statsOf } from './output.ts';

export interface Found {
  path: string;
  /** Its name within an output folder. */
  name: string;
}

const MEDIA = '**/*.{ts,m2t,m2ts,mts,trp,mp4,m4v,cmfv,mov,mpd,hevc,h265,265,h264,264}';

export async function expandInputs(names: readonly string[]): Promise<Found[]> {
  const found: Found[] = [];
  for (const name of names) {
    const stats = statsOf(name);
    if (stats ? !stats.isDirectory() : !/[*?[{]/.test(name)) found.push({ path: name, name: basename(name) });
    else for (const match of stats ? await inFolder(name) : await matching(name)) found.push(match);
  }
  return found;
}

async function search(pattern: string, cwd: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  const paths = await glob(pattern, { cwd, caseSensitiveMatch: pattern !== MEDIA, expandDirectories: false });
  return paths.sort(new Intl.Collator('en', { numeric: true }).compare);
}

/** MP4 files in or below the folder of a manifest are taken to be its segments. */
async function inFolder(folder: string): Promise<Found[]> {
  const names = await search(MEDIA, folder);
  const presentations = [
    ...new Set(names.filter((name) => /\.mpd$/i.test(name)).map((name) => resolve(dirname(name)))),
  ];
  const own = names.filter(
    (name) => !/\.(mp4|m4v|cmfv)$/i.test(name) || !presentations.some((path) => isWithin(path, resolve(name))),
  );
  if (own.length === 0)
    throw new HevcSignalError('USAGE', `${folder}: the folder holds no media files; name them, or use a glob`);
  return own.map((name) => ({ path: join(folder, name), name }));
}

/** Matches keep the part of their path that the glob's wildcards stand for. */
async function matching(glob: string): Promise<Found[]> {
  const pattern = process.platform === 'win32' ? glob.replaceAll('\\', '/') : glob;
  const fixed = pattern.slice(0, pattern.lastIndexOf('/', pattern.search(/[*?[{]/)) + 1);
  const paths = await search(pattern.slice(fixed.length), fixed || '.');
  if (paths.length === 0) throw new HevcSignalError('USAGE', `${glob}: no file matches; check the pattern`);
  return paths.map((path) => ({ path: join(fixed, path), name: relative('.', path) }));
}

/** The folder that each input is written to, or with no `folder`, the input itself. No file is written twice. */
export function outputsFor(inputs: readonly Found[], folder: string | undefined): { input: string; output: string }[] {
  const sources = new Map(inputs.map((input) => [realTarget(input.path), input]));
  const writers = new Map<string, string>();
  return [...sources].map(([source, { path, name }]) => {
    const file = folder === undefined ? path : join(folder, name);
    const target = folder === undefined ? source : realTarget(file);
    const other = writers.get(target) ?? (target === source ? undefined : sources.get(target)?.path);
    if (other !== undefined) {
      throw new HevcSignalError(
        'USAGE',
        `${path} and ${other} would both be ${file}; name the folder that holds them, or fix them apart`,
      );
    }
    writers.set(target, path);
    return { input: path, output: folder === undefined ? path : `${dirname(file)}/` };
  });
}
