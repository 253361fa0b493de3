// Pipes a file to the null device through a bare passthrough, or with "fix", through createFixStream.
import { createReadStream, createWriteStream } from 'node:fs';
import { devNull } from 'node:os';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';

const [kind, path] = process.argv.slice(2);
const transform = kind === 'fix' ? (await import('hevc-signal')).createFixStream() : new PassThrough();
await pipeline(createReadStream(path), transform, createWriteStream(devNull));
// See "Ending a process" in docs/library.md.
globalThis.gc?.();
