// No slip on the command line, and no other program at work on the same files, costs the user any media.
import { appendFileSync, existsSync, linkSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { manifest, numbered, writeFiles } from '../support/presentation.js';
import { cli, clip, fixed, fixFile, folderWith, snapshot, until } from '../support/run.js';
import { installedShell } from '../support/shell.js';

const TS = clip('hdr10.m2t');

const FILES = {
  'a.ts': TS,
  'b.ts': TS,
  'a.mp4': clip('hdr10.mp4'),
  'a.mkv': Buffer.from('1a45dfa3010000000000001f', 'hex'),
  'a.m3u8': '#EXTM3U\n',
  'stream.mpd': manifest(),
  'green.jsonl': '',
  ...numbered('a'),
  ...numbered('b'),
};

it.each([
  ['check --html a.ts b.ts', 'a.ts is media'],
  ['check --html a.mp4 b.ts', 'a.mp4 is media'],
  ['check --html a.mkv b.ts', 'a.mkv is media'],
  ['check --html a/1.m4s b.ts', '1.m4s is media'],
  ['check --html stream.mpd b.ts', 'stream.mpd is a manifest'],
  ['check --html a.m3u8 b.ts', 'a.m3u8 is a playlist'],
  ['green extract a.ts -o a.ts', 'a.ts is media'],
  ['green inject --metadata green.jsonl a.ts -o green.jsonl', 'would replace the green metadata'],
  ['fix stream.mpd -o a.mp4', 'a.mp4 is media'],
  ['fix --init a/init.mp4 a/1.m4s -o a/init.mp4', 'would replace the init segment'],
])('refuses %s', (line, cause) => {
  const cwd = folderWith(FILES);
  const before = snapshot(cwd);
  expect(cli(line.split(' '), { cwd })).toMatchObject({ status: 2, said: expect.stringContaining(cause) });
  expect(snapshot(cwd)).toEqual(before);
});

it('replaces an earlier report', () => {
  const cwd = folderWith({ 'a.ts': TS, 'report.html': '<!doctype html>earlier' });
  cli(['check', '--html', 'report.html', 'a.ts'], { cwd });
  expect(readFileSync(join(cwd, 'report.html'), 'utf8')).toContain('a.ts');
});

describe('fixing in place', () => {
  it('leaves a file that grows while it is read', async () => {
    const long = Buffer.concat(Array(200).fill(TS));
    const folder = folderWith({ 'a.ts': long });
    const path = join(folder, 'a.ts');
    const running = fixFile(path, path);
    await until(() => readdirSync(folder).length > 1);
    appendFileSync(path, TS);
    await expect(running).rejects.toMatchObject({ code: 'REFUSED', message: expect.stringContaining('changed while') });
    expect(readdirSync(folder)).toEqual(['a.ts']);
    expect(readFileSync(path).equals(Buffer.concat([long, TS]))).toBe(true);
  });

  it('does not touch a file that needs nothing', async () => {
    const cwd = folderWith({ 'a.ts': await fixed(TS) });
    linkSync(join(cwd, 'a.ts'), join(cwd, 'link.ts'));
    expect(cli(['fix', '--in-place', 'a.ts'], { cwd }).status).toBe(0);
    expect(statSync(join(cwd, 'a.ts')).nlink).toBe(2);
  });
});

describe.skipIf(!existsSync('/dev/fd'))('an output that the shell has opened', () => {
  it.each(['-o /dev/stdout >> log', '-o /dev/fd/1 >> log', '-o /dev/fd/7 7>> log'])(
    'is appended to: %s',
    async (to) => {
      const { cwd, run } = installedShell({ ffmpeg: false });
      writeFiles(cwd, { 'a.ts': TS, log: 'earlier' });
      expect(run(`hevc-signal fix a.ts ${to}`).status).toBe(0);
      expect(readFileSync(join(cwd, 'log')).equals(Buffer.concat([Buffer.from('earlier'), await fixed(TS)]))).toBe(
        true,
      );
    },
  );

  it('is not the input, which would grow for ever', () => {
    const { cwd, run } = installedShell({ ffmpeg: false });
    writeFiles(cwd, { 'a.ts': TS });
    expect(run('hevc-signal fix a.ts >> a.ts')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('is the input itself'),
    });
    expect(statSync(join(cwd, 'a.ts')).size).toBe(TS.length);
  });
});
