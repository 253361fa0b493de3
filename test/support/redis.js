// Redis servers of a test's own, on loopback ports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { scratch, until } from './run.js';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Starts a server that ends when the test does. `settings` are redis-server's flags. */
export async function startRedis({ port: wanted, settings = [] } = {}) {
  const port = wanted ?? (await freePort());
  const flags = ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', scratch(), ...settings];
  const child = spawn('redis-server', flags);
  const ended = once(child, 'close');
  const kill = () => child.kill('SIGKILL') && ended;
  onTestFinished(kill);
  let log = '';
  child.stdout.on('data', (text) => {
    log += text;
  });
  await until(() => /ready to accept connections/i.test(log) || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`redis-server did not start: ${log}`);
  return { port, url: `redis://127.0.0.1:${port}`, child, kill };
}
