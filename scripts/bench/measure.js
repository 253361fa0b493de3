// Runs commands through the shell, and measures their time and memory.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ffmpegPath } from '../ffmpeg.js';
import { root } from '../root.js';

export const words = (...all) => all.map((word) => `'${`${word}`.replaceAll("'", "'\\''")}'`).join(' ');
export const cli = (...args) => words(process.execPath, join(root, 'dist/cli.cjs'), ...args);

export const FRAGMENTED = 'frag_keyframe+empty_moov+default_base_moof';

export function streamCopy(input, format, output = '/dev/null', fragmented = format === 'mp4') {
  const flags = fragmented ? ['-movflags', FRAGMENTED] : [];
  return words(
    ffmpegPath(),
    '-v',
    'error',
    '-nostdin',
    '-y',
    '-i',
    input,
    '-map',
    0,
    '-c',
    'copy',
    ...flags,
    '-f',
    format,
    output,
  );
}

// With this set, every start of Node spends tens of milliseconds on certificates, which no command here needs.
delete process.env.NODE_EXTRA_CA_CERTS;

/** Status 1, a violation, is a result like any other. */
export function run(command, { keepOutput = false, env } = {}) {
  const started = performance.now();
  const done = spawnSync('sh', ['-c', command], {
    stdio: ['ignore', keepOutput ? 'pipe' : 'ignore', 'pipe'],
    encoding: 'utf8',
    env,
    maxBuffer: 1 << 28,
  });
  if (done.status !== 0 && done.status !== 1) throw new Error(`${command}\n${done.stderr}`);
  return { seconds: (performance.now() - started) / 1000, stdout: done.stdout, stderr: done.stderr };
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The median seconds of each command. They take turns, so that a change in the machine's load falls on all. */
export function race(commands, rounds = 5, prepare = (_command) => {}) {
  const times = commands.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [i, command] of commands.entries()) {
      prepare(command);
      times[i].push(run(command).seconds);
    }
  return times.map(median);
}

/** With the peak resident memory, in MB, of the Node process in the command. */
export function runWatched(command, options) {
  const env = { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(join(root, 'scripts/bench/peak.cjs'))}` };
  const done = run(command, { ...options, env });
  return { ...done, megabytes: Math.round(Number(/peak (\d+)/.exec(done.stderr)[1]) / 1e6) };
}

export function table(head, rows) {
  console.log(`\n${[head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}`);
}
