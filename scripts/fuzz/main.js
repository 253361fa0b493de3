// The fuzzer: npm run fuzz -- [SECONDS] [FIRST_SEED]. A fault names its seed; 0 seconds runs that one seed again.
// Trials run in a thread with a 256 MB heap, so that a hang or an exhausted heap is found and survived.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const HANG_SECONDS = 20;

async function work({ first, deadline, folder }) {
  const { runTrial, kindOf } = await import('./trials.js');
  for (let seed = first; seed === first || Date.now() < deadline; seed++) {
    parentPort.postMessage({ seed, kind: kindOf(seed) });
    await runTrial(seed, folder).catch((error) => parentPort.postMessage({ fault: error.stack }));
  }
}

async function supervise(seconds, firstSeed) {
  const folder = mkdtempSync(join(tmpdir(), 'hevc-signal-fuzz-'));
  const deadline = Date.now() + seconds * 1000;
  const faults = new Map();
  let current = { seed: firstSeed - 1 };
  const inputs = () => current.seed - firstSeed + 1;
  const report = (fault) => {
    const key = fault.split('\n').slice(0, 2).join().replace(/\d+/g, '');
    if (!faults.has(key))
      console.log(`seed ${current.seed} (${current.kind}): ${fault.split('\n').slice(0, 5).join('\n')}`);
    faults.set(key, (faults.get(key) ?? 0) + 1);
  };
  do {
    const worker = new Worker(new URL(import.meta.url), {
      workerData: { first: current.seed + 1, deadline, folder: join(folder, 'trial') },
      resourceLimits: { maxOldGenerationSizeMb: 256 },
    });
    let cause;
    const watchdog = setTimeout(() => {
      cause = `it hangs\n${current.kind}`;
      worker.terminate();
    }, HANG_SECONDS * 1000);
    worker.on('message', (message) => {
      watchdog.refresh();
      if (message.fault) report(message.fault);
      else current = message;
    });
    worker.on('error', (error) => {
      cause = error.stack;
    });
    const status = await new Promise((resolve) => worker.on('exit', (code) => setImmediate(resolve, code)));
    clearTimeout(watchdog);
    // A thread that awaits a promise which nothing will settle ends with no error, and only its status tells.
    if (cause || status !== 0) report(cause ?? `it stops without an answer\n${current.kind}`);
  } while (inputs() > 0 && Date.now() < deadline);
  rmSync(folder, { recursive: true, force: true });
  console.log(`${inputs()} inputs from seed ${firstSeed}, ${[...faults.values()].reduce((a, b) => a + b, 0)} faults`);
  if (inputs() === 0) console.error('No input was tried, so nothing was tested.');
  process.exitCode = inputs() > 0 && faults.size === 0 ? 0 : 1;
}

async function main([seconds = 60, firstSeed = 1]) {
  if (seconds >= 0 && Number.isInteger(firstSeed) && firstSeed >= 0) return supervise(seconds, firstSeed);
  console.error('Usage: npm run fuzz -- [SECONDS] [FIRST_SEED]');
  process.exitCode = 2;
}

if (isMainThread) await main(process.argv.slice(2).map(Number));
else await work(workerData);
