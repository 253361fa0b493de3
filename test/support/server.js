// Serves a folder on the loopback interface, with byte ranges, until the test ends.
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';

/** The ways in which a server may send a file. `range` is the first and the last byte that were asked for. */
export const MANNERS = {
  ranges(response, bytes, range) {
    if (!range) return response.end(bytes);
    if (range[0] >= bytes.length) return response.writeHead(416, { 'content-range': `bytes */${bytes.length}` }).end();
    const part = bytes.subarray(range[0], range[1] + 1);
    response.statusCode = 206;
    return response
      .setHeader('content-range', `bytes ${range[0]}-${range[0] + part.length - 1}/${bytes.length}`)
      .end(part);
  },
  'short ranges': (response, bytes, range) =>
    MANNERS.ranges(response, bytes, range && [range[0], Math.min(range[1], range[0] + 99_999)]),
  'no ranges': (response, bytes) => response.end(bytes),
  'no ranges and no lengths': (response, bytes) => response.writeHead(200).end(bytes),
  // As from a bucket whose objects were stored compressed.
  'ranges of gzip': (response, bytes, range) =>
    MANNERS.ranges(response.setHeader('content-encoding', 'gzip'), gzipSync(bytes, { level: 1 }), range),
};

/**
 * Returns the URL of the folder, which itself is a page with a video element. `answer` sees each request first, with
 * `send(manner)`, and `count`, the number of earlier requests for the same path. `log` gets every request.
 */
export async function serve(folder, { answer = ({ send }) => send(), log = [], onEnd = onTestFinished } = {}) {
  const counts = new Map();
  const server = createServer((request, response) => {
    const { pathname, search } = new URL(request.url, 'http://127.0.0.1');
    const [, first, last] = /bytes=(\d+)-(\d*)/.exec(request.headers.range) ?? [];
    const range = first && [Number(first), Number(last || Number.POSITIVE_INFINITY)];
    const count = counts.get(pathname) ?? 0;
    const send = (manner = 'ranges', name = pathname) => {
      const path = join(folder, decodeURIComponent(name));
      if (name === '/') return response.setHeader('content-type', 'text/html').end('<video muted></video>');
      if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return response.writeHead(404).end();
      return MANNERS[manner](response, readFileSync(path), range);
    };
    counts.set(pathname, count + 1);
    log.push({ pathname, search, range, headers: request.headers });
    answer({ pathname, search, range, count, response, send });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onEnd(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/`;
}
