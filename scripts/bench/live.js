// The delay that a program adds to a stream that is fed to it in real time, seven packets at once.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from './measure.js';

const DATAGRAM = 7 * 188;
const BYTES_PER_MS = 20_000_000 / 8 / 1000;
const SECONDS = 6;

/** In milliseconds, from when each datagram is written until the output has reached its last byte. */
export async function liveDelay(command, path) {
  const stream = Buffer.alloc(Math.floor((SECONDS * 1000 * BYTES_PER_MS) / DATAGRAM) * DATAGRAM);
  const fd = openSync(path, 'r');
  readSync(fd, stream);
  closeSync(fd);
  const child = spawn('sh', ['-c', command], { stdio: ['pipe', 'pipe', 'ignore'] });
  const sentAt = [];
  const delays = [];
  let received = 0;
  child.stdout.on('data', (chunk) => {
    received += chunk.length;
    while ((delays.length + 1) * DATAGRAM <= received) delays.push(performance.now() - sentAt[delays.length]);
  });
  await sleep(500);
  const start = performance.now();
  for (let at = 0; at < stream.length; at += DATAGRAM) {
    while (performance.now() - start < at / BYTES_PER_MS) await sleep(1);
    sentAt.push(performance.now());
    child.stdin.write(stream.subarray(at, at + DATAGRAM));
  }
  child.stdin.end();
  await once(child, 'close');
  return { median: median(delays), longest: Math.max(...delays) };
}
