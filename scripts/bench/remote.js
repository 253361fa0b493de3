// `check` on URLs, against fetching the same files one after another.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { root } from '../root.js';
import * as inputs from './inputs.js';
import { cli, median, runWatched } from './measure.js';

const LATENCY_MILLISECONDS = 20;

async function fetchInTurn(urls) {
  const started = performance.now();
  for (const url of urls) await (await fetch(url)).body.pipeTo(new WritableStream());
  return (performance.now() - started) / 1000;
}

/** For each input: the seconds that fetching takes, and the seconds and the memory of `check`. */
export async function remoteTimes() {
  const withFiles = (entry) => [entry, ...readdirSync(dirname(entry)).map((name) => join(dirname(entry), name))];
  const jobs = {
    'HLS, 500 segments': withFiles(inputs.ladder(100, 'hls')),
    'DASH, 500 segments': withFiles(inputs.ladder(100, 'dash')),
    '100 MB of MP4': [inputs.mp4(0.1)],
    '1 GB of MP4': [inputs.mp4(1)],
  };
  const args = [join(root, 'scripts/bench/origin.js'), inputs.folder, LATENCY_MILLISECONDS];
  const origin = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    const base = `${await once(origin.stdout, 'data')}`.trim();
    const results = [];
    for (const [name, paths] of Object.entries(jobs)) {
      const urls = [...new Set(paths)].map((path) => base + relative(inputs.folder, path));
      const runs = [1, 2, 3].map(() => runWatched(cli('check', urls[0])));
      results.push({
        name,
        fetching: await fetchInTurn(urls),
        checking: median(runs.map(({ seconds }) => seconds)),
        megabytes: Math.max(...runs.map(({ megabytes }) => megabytes)),
      });
    }
    return results;
  } finally {
    origin.kill();
  }
}
