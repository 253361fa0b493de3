// The examples in pipelines/ and in the manual are run as they are written.
import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { root } from '../scripts/root.js';
import { inspect } from '../src/index.ts';
import { lacks } from './support/programs.js';
import { clipPath } from './support/run.js';
import { installedShell } from './support/shell.js';

const PAGES = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(root, page), 'utf8');
const example = (name) => join(root, 'pipelines/examples', name);
const signalled = async (path) => (await inspect(path)).video.map(({ signalledHdrWcgIdc }) => signalledHdrWcgIdc);

describe.skipIf(process.platform === 'win32')('pipelines/examples', () => {
  it('an ffmpeg pipe', async () => {
    const { cwd, run } = installedShell();
    expect(run('bash "$@" out.ts', example('ffmpeg-pipe.sh'), clipPath('hdr10.mp4'))).toMatchObject({ status: 0 });
    expect(await signalled(join(cwd, 'out.ts'))).toEqual([2]);
  });

  it.skipIf(lacks('gst-inspect-1.0', 'mpegtsmux'))('a GStreamer pipe', async () => {
    const { cwd, run } = installedShell();
    expect(run('bash "$@" out.ts', example('gstreamer-pipe.sh'), clipPath('hdr10.m2t'))).toMatchObject({ status: 0 });
    expect(await signalled(join(cwd, 'out.ts'))).toEqual([2]);
  });

  it('composed Transforms', () => {
    expect(installedShell().run('node "$@" out.ts', example('transforms.js'), clipPath('layers.m2t'))).toMatchObject({
      status: 0,
      stdout: 'PID 256: HDR_WCG_idc 2\nPID 258: HDR_WCG_idc 2\n',
    });
  });

  it('npm scripts', () => {
    const { cwd, run } = installedShell();
    copyFileSync(example('npm-scripts/package.json'), join(cwd, 'package.json'));
    copyFileSync(clipPath('hdr10.mp4'), join(cwd, 'master.mov'));
    expect(run('npm run job')).toMatchObject({ status: 0, stderr: expect.stringContaining('2 files: 2 passed') });
  });
});

/** Blocks of `sh` and `js` are run in order, in one folder that has media/. Other blocks need what a test lacks. */
const blocksOf = (page) => [...textOf(page).matchAll(/^```(sh|js)\n([\s\S]*?)^```/gm)];

const linksOf = (page) => [...textOf(page).matchAll(/\]\(([^)#:]+)[^):]*\)/g)].map(([, target]) => target);

it('finds examples and links in the manual, so that the tests below have something to try', () => {
  expect(blocksOf('docs/commands.md')).not.toEqual([]);
  expect(linksOf('README.md')).toContain('docs/limits.md');
});

it.skipIf(process.platform === 'win32').each(PAGES.filter((page) => blocksOf(page).length > 0))(
  'the examples of %s run',
  (page) => {
    const { cwd, run } = installedShell();
    cpSync(join(root, 'media'), join(cwd, 'media'), { recursive: true });
    for (const [, language, code] of blocksOf(page)) {
      if (language === 'js') writeFileSync(join(cwd, 'example.mjs'), code);
      const { status, stderr } = run(language === 'js' ? 'node example.mjs' : code);
      expect(status, `${code}\n${stderr}`).toBe(0);
    }
  },
);

it.skipIf(process.platform === 'win32')('the README shows what its commands really print', () => {
  const { cwd, run } = installedShell({ ffmpeg: false });
  cpSync(join(root, 'media'), join(cwd, 'media'), { recursive: true });
  const problems = textOf('README.md').split('\n## What it fixes')[1];
  const sessions = [...problems.matchAll(/^\$ (.*)\n((?:[^$`].*\n)*)/gm)];
  expect(sessions.length).toBeGreaterThan(10);
  for (const [, command, shown] of sessions) {
    const { stdout } = run(`set +e; { ${command}; } 2>&1`);
    expect(stdout, command).toBe(shown);
  }
});

it.each(PAGES)('the links of %s lead to files', (page) => {
  expect(linksOf(page).filter((target) => !existsSync(join(root, dirname(page), target)))).toEqual([]);
});

it('docs/rules.md is what `npm run docs` writes', () => {
  expect(textOf('docs/rules.md')).toBe(
    execFileSync(process.execPath, [join(root, 'scripts/rule-reference.js'), '--print'], { encoding: 'utf8' }),
  );
});
