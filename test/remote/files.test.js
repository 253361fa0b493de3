// One file by its URL: how it is fetched, and what a bad server does to the job.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check, inspect } from '../../src/index.ts';
import { be, join } from '../support/bits.js';
import { inMp4 } from '../support/playlists.js';
import { clip, folderWith, RUNS, until } from '../support/run.js';
import { MANNERS, serve } from '../support/server.js';

const MIB = 2 ** 20;
const boxOf = (type, bytes) => join(be(4, bytes), Buffer.from(type), Buffer.alloc(bytes - 8));

/** A transport stream of several blocks, and an MP4 whose last box lies far behind its samples. */
const LONG = join(Array(200).fill(clip('hdr10.m2t')));
const FILES = {
  'long.ts': LONG,
  'a.ts': clip('hdr10.m2t'),
  'a.mp4': join(clip('hev1.mp4'), boxOf('mdat', 5 * MIB), boxOf('free', 8)),
  'a.mkv': clip('film.mkv'),
};

const withoutName = ({ input, ...report }) => report;
const failureOf = (job) =>
  job.then(
    () => expect.unreachable(),
    ({ code, message }) => `${code}: ${message}`,
  );

describe.each(Object.keys(MANNERS))('from a server with %s', (manner) => {
  it.each(['long.ts', 'a.mp4', 'a.mkv'])('%s gets the report of the file', async (name) => {
    const folder = folderWith({ [name]: FILES[name] });
    const url = (await serve(folder, { answer: ({ send }) => send(manner) })) + name;
    expect(await check(url)).toEqual({ ...(await check(`${folder}/${name}`)), input: url });
  });
});

it('takes a URL object', async () => {
  const url = new URL('a.ts', await serve(folderWith({ 'a.ts': FILES['a.ts'] })));
  expect(await inspect(url)).toMatchObject({ input: url.href, format: 'ts', video: [{ transferCharacteristics: 16 }] });
});

it('steps over what it does not read', async () => {
  const log = [];
  await inspect(`${await serve(folderWith(FILES), { log })}a.mp4`, { duration: 1 });
  expect(log.reduce((sum, { range }) => sum + range[1] + 1 - range[0], 0)).toBeLessThan(MIB);
});

it('asks for no byte twice', async () => {
  const log = [];
  await check(`${await serve(folderWith({ 'long.ts': LONG }), { log })}long.ts`);
  expect(log.map(({ range }) => range[0] / MIB).sort()).toEqual([0, 2, 4, 6]);
});

it('reads the start of a stream that never ends, and hangs up', async () => {
  let isClosed = false;
  const answer = ({ response }) => {
    const fill = () => {
      while (response.write(FILES['a.ts']));
    };
    response.on('drain', fill).on('close', () => {
      isClosed = true;
    });
    fill();
  };
  const { video } = await inspect(`${await serve(folderWith({}), { answer })}live`, { duration: 1 });
  expect(video).toMatchObject([{ codec: 'hevc' }]);
  await until(() => isClosed);
});

describe('a setback', () => {
  const SETBACKS = {
    503: ({ response }) => response.writeHead(503).end(),
    429: ({ response }) => response.writeHead(429, { 'retry-after': 0 }).end(),
    reset: ({ response }) => response.destroy(),
    silence: () => {},
    'short body': ({ response }) =>
      response
        .writeHead(200, { 'content-length': LONG.length })
        .write(LONG.subarray(0, 3 * MIB), () => response.destroy()),
    'stalled body': ({ response }) =>
      response.writeHead(200, { 'content-length': LONG.length }).write(LONG.subarray(0, 9)),
    'range that ends early': ({ response, range: [first] }) =>
      response.writeHead(206, { 'content-range': `bytes ${first}-${first + 99}/${LONG.length}` }).end('x'),
  };

  it('changes no report, in any mixture with any manner of answering', async () => {
    const folder = folderWith({ 'long.ts': LONG });
    const expected = withoutName(await check(`${folder}/long.ts`));
    const setbacks = Object.keys(SETBACKS).filter((name) => !/silence|stalled/.test(name));
    const manners = fc.array(fc.constantFrom('ranges', 'no ranges', 'short ranges'), { minLength: 1, maxLength: 4 });
    const plans = fc.array(fc.tuple(fc.nat(5), fc.constantFrom(...setbacks)), { maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(manners, plans, async (manners, plan) => {
        const answer = (request) => {
          const [, setback] = plan.find(([count]) => count === request.count) ?? [];
          return setback ? SETBACKS[setback](request) : request.send(manners[request.count % manners.length]);
        };
        expect(withoutName(await check(`${await serve(folder, { answer })}long.ts`))).toEqual(expected);
      }),
      { ...RUNS, numRuns: RUNS.numRuns / 3 },
    );
  });

  it.each(['silence', 'stalled body'])('such as %s is waited out only so long', async (setback) => {
    const answer = (request) => (request.count === 0 ? SETBACKS[setback](request) : request.send());
    const url = `${await serve(folderWith({ 'long.ts': LONG }), { answer })}long.ts`;
    expect((await check(url, { maxStallSeconds: 1 })).format).toBe('ts');
  });

  it.concurrent.for([
    ['503', 'the server answers 503'],
    ['reset', 'other side closed'],
    ['silence', 'the server has stalled for 0.3 s (see --max-stall-seconds)'],
    ['stalled body', 'the server has stalled for 0.3 s (see --max-stall-seconds)'],
    ['range that ends early', 'the answer breaks off at byte 1 of 100'],
  ])('that lasts fails the job: %s', async ([setback, why], { onTestFinished }) => {
    const url = `${await serve('.', { answer: SETBACKS[setback], onEnd: onTestFinished })}a.ts`;
    const maxStallSeconds = why.includes('stalled') ? 0.3 : undefined;
    expect(await failureOf(check(url, { maxStallSeconds }))).toBe(
      `IO: ${url} cannot be fetched: ${why}, in 4 attempts`,
    );
  });

  it.each([
    ['seconds', () => ({ 'retry-after': 2 })],
    ['a date', () => ({ date: 'Wed, 01 Jan 2020 00:00:00 GMT', 'retry-after': 'Wed, 01 Jan 2020 00:00:02 GMT' })],
  ])('is waited for as long as Retry-After says in %s', async (_, headers) => {
    let isOpen = false;
    const answer = ({ count, response, send }) => {
      if (count > 0) return isOpen ? send() : response.writeHead(403).end();
      setTimeout(() => (isOpen = true), 1900);
      return response.writeHead(429, headers()).end();
    };
    expect((await check(`${await serve(folderWith({ 'a.ts': FILES['a.ts'] }), { answer })}a.ts`)).format).toBe('ts');
  });

  it('is not waited for an hour', async () => {
    const answer = ({ response }) => response.writeHead(503, { 'retry-after': 3600 }).end();
    expect(await failureOf(check(`${await serve('.', { answer })}a.ts`))).toMatch(/503, and asks to wait 3600 s$/);
  });
});

describe('the job fails', () => {
  it('when nothing listens', async () => {
    const server = createServer();
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${server.address().port}/a.ts`;
    await once(server.close(), 'close');
    expect(await failureOf(check(url))).toMatch(`IO: ${url} cannot be fetched: connect ECONNREFUSED`);
  });

  it.each([404, 403])('at once for %i', async (status) => {
    const log = [];
    const url = `${await serve('.', { log, answer: ({ response }) => response.writeHead(status).end() })}a.ts`;
    expect(await failureOf(check(url))).toBe(`IO: ${url} cannot be fetched: the server answers ${status}`);
    expect(log).toHaveLength(1);
  });

  it.each(['ranges', 'no ranges'])('when the file shrinks on a server with %s', async (manner) => {
    const folder = folderWith(FILES);
    const answer = ({ count, send, response }) => {
      if (count > 0) return send(manner, '/a.ts');
      if (manner === 'ranges') return send();
      response.writeHead(200, { 'content-length': LONG.length });
      return response.write(LONG.subarray(0, 3 * MIB), () => response.destroy());
    };
    expect(await failureOf(check(`${await serve(folder, { answer })}long.ts`))).toMatch(/became shorter/);
  });

  it('for an empty file as for one on disk', async () => {
    expect(await failureOf(check(`${await serve(folderWith({ 'a.ts': '' }))}a.ts`))).toMatch(
      /^UNSUPPORTED_INPUT: it is empty/,
    );
  });

  it.each([
    ['a loop', '/a.ts', 'more than 20 times'],
    ['a local file', 'file:///a.ts', 'to what is no http or https URL'],
  ])('for a redirect to %s', async (_, location, why) => {
    const answer = ({ response }) => response.writeHead(302, { location }).end();
    expect(await failureOf(check(`${await serve('.', { answer })}a.ts`))).toMatch(`the server redirects ${why}`);
  });

  it('for a playlist that unpacks to more than the limit', async () => {
    const packed = gzipSync(inMp4('v')['v.m3u8'] + '#\n'.repeat(8 * MIB));
    const answer = ({ response }) => response.setHeader('content-encoding', 'gzip').end(packed);
    const job = check(`${await serve('.', { answer })}v.m3u8`, { maxManifestBytes: 10_000 });
    expect(await failureOf(job)).toMatch(/^LIMIT_EXCEEDED.*--max-manifest-bytes/);
  });

  it('when it is aborted, and the request ends', async () => {
    const controller = new AbortController();
    let isClosed = false;
    const answer = ({ response }) => {
      response.on('close', () => (isClosed = true));
      controller.abort();
    };
    const job = check(`${await serve('.', { answer })}a.ts`, { signal: controller.signal });
    expect(await failureOf(job)).toMatch(/^ABORTED/);
    await until(() => isClosed);
  });
});
