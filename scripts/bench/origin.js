// Serves a folder on the loopback interface, and prints its URL: node origin.js FOLDER MILLISECONDS. Each answer waits so long.
import { createReadStream, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

const [folder, milliseconds] = process.argv.slice(2);

const server = createServer(async ({ url, headers }, response) => {
  await sleep(Number(milliseconds));
  const path = join(folder, new URL(url, 'http://127.0.0.1').pathname);
  const size = statSync(path, { throwIfNoEntry: false })?.size;
  if (size === undefined) return response.writeHead(404).end();
  const [isRange, start = 0, last = size] = /bytes=(\d+)-(\d+)/.exec(headers.range) ?? [];
  const end = Math.min(last, size - 1);
  if (isRange) response.setHeader('content-range', `bytes ${start}-${end}/${size}`);
  response.writeHead(isRange ? 206 : 200, { 'content-length': end + 1 - start });
  pipeline(createReadStream(path, { start: Number(start), end, highWaterMark: 1 << 20 }), response, () => {});
});
// The benchmark's own client cannot notice a closed connection while it waits for a command.
server.keepAliveTimeout = 0;
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/`));
