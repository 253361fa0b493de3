// Runs the product: the library from its source, and the built command line.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { root } from '../../scripts/root.js';
import { check, createFixStream, fixFile as fixUnread } from '../../src/index.ts';
import { expectSameSamples, expectSameSegments } from './mp4box.js';
import { writeFiles } from './presentation.js';

/** For fast-check. CI asks for a longer search, and the environment can ask for another one. */
export const RUNS = { seed: Number(process.env.PROPERTY_SEED ?? 1), numRuns: Number(process.env.PROPERTY_RUNS ?? 18) };

export const THREE_GPP = { target: '3gpp' };

const NOBODY = 65_534;

export const CLI = join(root, 'dist/cli.cjs');
export const clipPath = (name) => join(root, 'media', name);
export const clip = (name) => readFileSync(clipPath(name));

/** A folder that is removed when the test ends. */
export function scratch() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'hevc-signal-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A scratch folder that holds these files. */
export function folderWith(files) {
  const folder = scratch();
  writeFiles(folder, files);
  return folder;
}

/** A scratch folder with the files of all the parts. Returns the path of main.m3u8, or else of the first playlist. */
export function writePlaylists(...parts) {
  const files = Object.assign({}, ...parts);
  return join(
    folderWith(files),
    'main.m3u8' in files ? 'main.m3u8' : Object.keys(files).find((name) => name.endsWith('.m3u8')),
  );
}

/** The content of every file in and below a folder, by name. */
export function snapshot(folder) {
  const names = readdirSync(folder, { recursive: true }).sort();
  return Object.fromEntries(
    names
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => [name, readFileSync(join(folder, name), 'latin1')]),
  );
}

/** Runs the command as a user whom permissions hold back. For root that is another user, with a copy that it can reach. */
export function cliAsUser(args, options) {
  const copy = scratch();
  for (const name of ['dist', 'node_modules/tinyglobby', 'node_modules/fdir', 'node_modules/picomatch'])
    cpSync(join(root, name), join(copy, name), { recursive: true, dereference: true });
  chmodSync(copy, 0o755);
  return cli(args, { ...options, uid: process.getuid() === 0 ? NOBODY : undefined }, join(copy, 'dist/cli.cjs'));
}

function* chunksOf(bytes, sizes) {
  for (let at = 0, i = 0; at < bytes.length; at += sizes[i++ % sizes.length])
    yield bytes.subarray(at, at + sizes[i % sizes.length]);
}

/** Sends bytes through a stream in chunks of the given sizes, and gathers its output and its notices. */
export async function through(stream, bytes, sizes = [1 << 16]) {
  const seen = { changes: [], warnings: [] };
  stream.on('change', (notice) => seen.changes.push(notice)).on('warning', (notice) => seen.warnings.push(notice));
  const pieces = [];
  await pipeline(chunksOf(bytes, sizes), stream, async (chunks) => {
    for await (const chunk of chunks) pieces.push(chunk);
  });
  const output = Buffer.concat(pieces);
  expectSameSamples(bytes, output);
  return { output, ...seen, codes: seen.warnings.map(({ code }) => code) };
}

export const fixed = async (bytes, options, sizes) => (await through(createFixStream(options), bytes, sizes)).output;

const MAX_READ_BYTES = 1 << 26;

function contentOf(path) {
  const stats = typeof path === 'string' && existsSync(path) ? statSync(path) : undefined;
  return stats?.isFile() && stats.size < MAX_READ_BYTES && readFileSync(path);
}

function filesBeside(path) {
  const names = readdirSync(dirname(path), { recursive: true }).filter((name) => /\.(mp4|m4s)$/.test(name));
  return Object.fromEntries(
    names.map((name) => [name, contentOf(join(dirname(path), name))]).filter(([, bytes]) => bytes),
  );
}

/** The library's `fixFile`, after which mp4box reads each MP4 that it has written. */
export async function fixFile(input, ...rest) {
  const content = contentOf(input);
  const files = content && /\.(mpd|m3u8)$/.test(input) && filesBeside(input);
  const result = await fixUnread(input, ...rest);
  const written = content && contentOf(result.output);
  if (written && files) expectSameSegments(files, filesBeside(result.output));
  else if (written) expectSameSamples(content, written);
  return result;
}

/** As `through` a fix stream, but from a file to a file, so that `fix` can read the input twice. */
export async function fixedAsFile(bytes, options) {
  const folder = folderWith({ input: bytes });
  const { output: path, changes, warnings } = await fixFile(join(folder, 'input'), join(folder, 'output'), options);
  return { path, output: readFileSync(path), changes, warnings, codes: warnings.map(({ code }) => code) };
}

/** The names of the rules that an input breaks. */
export const broken = async (input, options) => (await check(input, options)).findings.map(({ rule }) => rule);

/** The names of the rules that an input breaks with an error, each once. */
export const errorsOf = async (input, options) => [
  ...new Set(
    (await check(input, options)).findings.flatMap(({ rule, severity }) => (severity === 'error' ? rule : [])),
  ),
];

export const findingOf = async (rule, input, options) =>
  (await check(input, options)).findings.find((finding) => finding.rule === rule);

export function cli(args, options = {}, program = CLI) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [program, ...args], {
    input: '',
    maxBuffer: 1 << 28,
    ...options,
  });
  return { status, stdout, text: `${stdout ?? ''}`, said: `${stderr}` };
}

/** Starts the command line, and ends it when the test does. */
export function start(args, options = {}) {
  const child = spawn(process.execPath, [CLI, ...args], options);
  const running = { child, said: '', ended: once(child, 'close').then(([status, signal]) => ({ status, signal })) };
  child.stderr.on('data', (text) => {
    running.said += text;
  });
  child.stdin?.on('error', () => {});
  onTestFinished(() => void child.kill('SIGKILL'));
  return running;
}

/** Waits for something to become true; the test's own timeout ends the wait. */
export async function until(condition) {
  while (!(await condition())) await sleep(20);
}
