import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { readRedisUrl } from '../../src/jobs/queue/redis-url.ts';
import { lacks } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { cli, clipPath, start, until } from '../support/run.js';

it.each([
  ['host:6379', 'must start with redis://'],
  ['http://:secret@host', 'must start with redis://'],
  ['redis:/host', 'must start with redis://'],
  ['REDIS://:secret@host', 'lower case'],
  ['Rediss://:secret@host', 'lower case'],
  ['redis://:secret@host:port', 'must look like'],
  ['redis://:secret@host:65536', 'must look like'],
  ['redis://:secret@host:0', 'port'],
  ['redis://:secret%@host', 'bare %'],
  ['redis://100%:secret@host', 'bare %'],
  ['redis://:secret%ff@host', 'bare %'],
  ['redis://:secret/x@host', 'percent-encoded'],
  ['redis://secret:123/x@host', 'stray'],
  ['redis://secret:123?x=y@host', 'stray'],
  ['redis://secret:123#x@host', 'stray'],
  ['redis://:secret@host/jobs', 'database'],
  ['redis://:secret@host/1st', 'database'],
  ['redis://:secret@host/-1', 'database'],
  ['redis://:secret@host/1.5', 'database'],
  ['redis://:secret@host/1/2', 'database'],
  ['redis://:secret@host/99999999999', 'database'],
  ['redis://:secret@host?db=jobs', 'database'],
  ['redis://:secret@host/1?db=2', 'more than one database'],
  ['redis://:secret@host?ssl=true', 'TLS'],
  ['rediss://:secret@host?tls=', 'TLS'],
  ['redis://:secret@host?keyPrefix=a', 'cannot set keyPrefix'],
])('refuses %s', (url, words) => {
  expect(() => readRedisUrl(url)).toThrow(words);
  expect(() => readRedisUrl(url)).toThrow(
    expect.objectContaining({ code: 'USAGE', message: expect.not.stringContaining('secret') }),
  );
});

it.each([
  ['redis://user:a%25b@host:1/15', 'redis://user:a%25b@host:1/15', 'redis://host:1'],
  ['redis://:a@b@host/1/', 'redis://:a%40b@host/1/', 'redis://host'],
  [' rediss://[::1]?family=6\n', 'rediss://[::1]?family=6', 'rediss://[::1]'],
  ['redis://host?password=a@b&db=2', 'redis://host?password=a@b&db=2', 'redis://host'],
  ['redis:6380', 'redis://redis:6380', 'redis://redis:6380'],
])('takes %j', (url, href, name) => {
  expect(readRedisUrl(url)).toEqual({ href, name });
});

it('opens a rediss:// connection with a TLS handshake, though the URL starts with a space', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  start(['queue', 'status', '--redis', ` rediss://:secret@127.0.0.1:${server.address().port}`]);
  const [socket] = await once(server, 'connection');
  const [bytes] = await once(socket, 'data');
  socket.destroy();
  expect([...bytes.subarray(0, 2)]).toEqual([0x16, 3]);
});

it('names the server in the TLS handshake', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  start(['queue', 'status', '--redis', `rediss://localhost:${server.address().port}?family=4`]);
  const [socket] = await once(server, 'connection');
  const [hello] = await once(socket, 'data');
  socket.destroy();
  expect(hello.includes('localhost')).toBe(true);
});

describe.skipIf(lacks('redis-server', '--version'))('on a real Redis', () => {
  const ADD = ['queue', 'add', 'check', clipPath('sdr.m2t')];
  const waiting = (url) => JSON.parse(cli(['queue', 'status', '--json', '--redis', url]).text).counts.waiting;

  it.each([ADD, ['queue', 'status'], ['worker', '--root', '.']])(
    '%s %s refuses a database that the server lacks, and does not use database 0',
    async (...args) => {
      const { url } = await startRedis();
      expect(cli([...args, '--redis', `${url}/16`])).toMatchObject({
        status: 2,
        said: expect.stringMatching(/^hevc-signal: Redis at \S+ refuses database 16: .*\n$/),
      });
      expect(waiting(url)).toBe(0);
    },
  );

  it('uses the password and the database of the URL, and says when the password is wrong', async () => {
    const { url } = await startRedis({ settings: ['--requirepass', '100%/secret'] });
    const right = url.replace('//', '//:100%25%2Fsecret@');
    expect(cli([...ADD, '--redis', `${right}/3`]).status).toBe(0);
    expect([waiting(`${right}/3`), waiting(right)]).toEqual([1, 0]);
    for (const wrong of [`${url}/3`, url.replace('//', '//:secret@')])
      expect(cli([...ADD, '--redis', wrong])).toMatchObject({
        status: 2,
        said: `hevc-signal: Redis at ${url} needs the right user and password in the URL\n`,
      });
  });

  it('keeps a worker out of database 0 while Redis is back without the one that it uses', async () => {
    const { url, port, kill } = await startRedis();
    const worker = start(['worker', '--root', clipPath(''), '--redis', `${url}/3`]);
    await until(() => worker.said.includes('taking jobs'));
    await kill();
    const smaller = await startRedis({ port, settings: ['--databases', '1'] });
    cli([...ADD, '--redis', url]);
    const refusals = () => execFileSync('redis-cli', ['-u', url, 'info', 'commandstats'], { encoding: 'utf8' });
    // Each of the worker's two connections is refused once, so a third refusal shows that it tries again.
    await until(() => Number(/cmdstat_select:calls=(\d+)/.exec(refusals())?.[1]) > 2);
    await until(() => worker.said.includes('DB index is out of range'));
    expect(waiting(url)).toBe(1);
    await smaller.kill();
    await startRedis({ port });
    cli([...ADD, '--redis', `${url}/3`]);
    await until(() => worker.said.includes('job 1: completed'));
  });
});
