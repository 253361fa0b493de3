// The package as users get it: from a tarball or a git URL, into a project or globally, outside the checkout.
import { execSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';
import { root } from '../scripts/root.js';
import { lacks } from './support/programs.js';
import { clip, clipPath, fixed, folderWith, scratch } from './support/run.js';

// `npm test` passes on npm's settings for this checkout, which a user's shell does not have.
const OF_THIS_CHECKOUT = /^npm_(package_|lifecycle_|config_(local_prefix|global_prefix|prefix|globalconfig)$)/;
const ENV = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !OF_THIS_CHECKOUT.test(name))),
  // ffmpeg-static downloads nothing when this names a file.
  FFMPEG_BIN: process.execPath,
  NODE_EXTRA_CA_CERTS: process.env.CA_CERTS_FOR_NPM,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

const sh = (command, cwd) => execSync(command, { cwd, env: ENV, encoding: 'utf8', stdio: 'pipe' });
const textOf = (...path) => readFileSync(join(...path), 'utf8');

/** What a clone of the working tree would have. Packing builds, and other tests are using this checkout's build. */
function freshClone() {
  const folder = scratch();
  const names = sh('git ls-files -z --cached --others --exclude-standard', root).split('\0');
  for (const name of names.filter((name) => name && existsSync(join(root, name))))
    cpSync(join(root, name), join(folder, name));
  return folder;
}

let packed;

/** Packing takes an install and a build, so it is done once. */
function tarball() {
  if (!packed) {
    const folder = freshClone();
    packed = readFileSync(join(folder, sh('npm pack --silent', folder).trim()));
  }
  return join(folderWith({ 'package.tgz': packed }), 'package.tgz');
}

function gitUrl() {
  const folder = freshClone();
  sh('git init -q && git add -A && git -c user.name=test -c user.email=test@example.invalid commit -qm test', folder);
  return `git+${pathToFileURL(folder)}`;
}

function expectWholePackage(folder) {
  expect(realpathSync(folder)).toBe(folder);
  expect(readdirSync(folder).sort()).toEqual([
    'CHANGELOG.md',
    'LICENSE',
    'README.md',
    'dist',
    'docs',
    'node_modules',
    'package.json',
    'pipelines',
    'targets',
  ]);
  for (const licence of ['commander/LICENSE', 'valibot/LICENSE.md'])
    expect(textOf(folder, 'dist/THIRD-PARTY-NOTICES.txt')).toContain(textOf(root, 'node_modules', licence).trim());
}

/** Runs the command that is in the folder `bin`. */
async function expectWorkingCommand(bin, cwd) {
  const env = { ...ENV, PATH: `${bin}${delimiter}${ENV.PATH}` };
  const run = (words) => spawnSync(`hevc-signal ${words}`, { cwd, env, shell: true, encoding: 'utf8' });
  expect(readdirSync(bin)).toContain('hevc-signal');
  for (const name of ['hdr10.m2t', 'hdr10.mp4']) {
    expect(run(`fix "${clipPath(name)}" -o ${name}`)).toMatchObject({ status: 0 });
    expect(readFileSync(join(cwd, name)).equals(await fixed(clip(name)))).toBe(true);
  }
  expect(JSON.parse(run(`check --json "${clipPath('hdr10.mp4')}"`).stdout)).toMatchObject({ format: 'mp4' });
  expect(run('check hdr10.mp4')).toMatchObject({ status: 0 });
  expect(run('encode --list').stdout).toContain('ts-hdr10');
  const redis = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void redis.close());
  await once(redis, 'listening');
  expect(run(`queue status --redis redis://127.0.0.1:${redis.address().port}`).stderr).toContain(
    'npm install bullmq ioredis',
  );
}

const TYPED = `import { check, createCheckStream, createFixStream, type Report } from 'hevc-signal';
createFixStream({ colour: 'bt709' }).on('change', ({ at }) => at.pid?.toFixed());
export const chained: Promise<Report> = createCheckStream().on('finding', ({ rule }) => rule.length).report;
// @ts-expect-error: there is no such colour
createFixStream({ colour: 'red' });
export const report: Promise<Report> = check('in.ts');`;

describe.skipIf(lacks('git', '-C', root, 'rev-parse')).each([
  ['a tarball', tarball],
  ['a git URL', gitUrl],
])('installed from %s', { timeout: 600_000 }, (_, source) => {
  it('into a project, it gives the command, the library and its types', async () => {
    const cwd = folderWith({ 'package.json': '{"private":true}', 'typed.mts': TYPED });
    sh(`npm install --omit=optional "${source()}"`, cwd);
    expectWholePackage(join(cwd, 'node_modules/hevc-signal'));
    expect(['ffmpeg-static', 'bullmq'].filter((name) => existsSync(join(cwd, 'node_modules', name)))).toEqual([]);
    await expectWorkingCommand(join(cwd, 'node_modules/.bin'), cwd);
    for (const library of ["import('hevc-signal')", "Promise.resolve(require('hevc-signal'))"]) {
      expect(
        sh(`node -e "${library}.then((m) => m.check('hdr10.mp4')).then(({ ok }) => console.log(String(ok)))"`, cwd),
      ).toBe('true\n');
    }
    const read = sh(`"${join(root, 'node_modules/.bin/tsc')}" --noEmit --module nodenext --listFiles typed.mts`, cwd);
    expect(read).toContain('hevc-signal/dist/types/index.d.ts');
    expect(read).not.toMatch(/node_modules\/(@xmldom|commander|mp4box|tinyglobby|valibot)/);
  });

  it('globally, it gives the command', async () => {
    const prefix = scratch();
    sh(`npm install --global --prefix "${prefix}" "${source()}"`, prefix);
    const folder = join(prefix, 'lib/node_modules/hevc-signal');
    expectWholePackage(folder);
    const { dependencies } = JSON.parse(textOf(folder, 'package.json'));
    const isMissing = (name) => !existsSync(join(folder, 'node_modules', name, 'package.json'));
    expect(Object.keys(dependencies).filter(isMissing)).toEqual([]);
    await expectWorkingCommand(join(prefix, 'bin'), prefix);
  });
});

it('the lockfile names no registry, so that it installs from any', () => {
  const { packages } = JSON.parse(textOf(root, 'package-lock.json'));
  expect(Object.keys(packages)).toContain('node_modules/esbuild');
  expect(Object.values(packages).filter(({ resolved }) => resolved)).toEqual([]);
});
