// The package as users get it: installed outside the checkout, with no optional dependency.
import { execSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { root } from '../scripts/root.js';
import { writeFiles } from './support/presentation.js';
import { clip, clipPath, fixed, scratch } from './support/run.js';

const sh = (command, cwd) => execSync(command, { cwd, encoding: 'utf8', stdio: 'pipe' });

/** A copy of the project, since packing builds, and other tests are using this one's build. */
function copyOfProject(...more) {
  const folder = scratch();
  const names = [
    'package.json',
    'package-lock.json',
    '.npmrc',
    '.gitignore',
    'tsconfig.json',
    'README.md',
    'src',
    'scripts',
    'test',
    'media',
    'docs',
    'pipelines',
  ];
  for (const name of [...names, ...more]) cpSync(join(root, name), join(folder, name), { recursive: true });
  return folder;
}

const SOURCES = {
  'a packed tarball'() {
    const folder = copyOfProject('dist');
    const manifest = JSON.parse(readFileSync(join(folder, 'package.json')));
    writeFiles(folder, { 'package.json': JSON.stringify({ ...manifest, scripts: {} }) });
    return join(folder, sh('npm pack --silent', folder).trim());
  },
  'a git URL'() {
    const folder = copyOfProject();
    sh('git init -q && git add -A && git -c user.name=test -c user.email=test@example.invalid commit -qm test', folder);
    return `git+${pathToFileURL(folder)}`;
  },
};

const TYPED = `import { createFixStream, check, type Report } from 'hevc-signal';
createFixStream({ colour: 'bt709' }).on('change', ({ at }) => at.pid?.toFixed());
// @ts-expect-error: there is no such colour
createFixStream({ colour: 'red' });
export const report: Promise<Report> = check('in.ts');`;

// Installing from git fetches every development package again, so only CI does it.
it.each(Object.keys(SOURCES).slice(0, process.env.REQUIRE_PROGRAMS ? 2 : 1))(
  'works when installed from %s',
  { timeout: 600_000 },
  async (kind) => {
    const cwd = scratch();
    writeFiles(cwd, { 'package.json': '{"private":true}', 'typed.mts': TYPED });
    sh(`npm install --omit=optional --prefer-offline --no-audit --no-fund "${SOURCES[kind]()}"`, cwd);
    expect(readdirSync(join(cwd, 'node_modules/hevc-signal')).sort()).toEqual([
      'README.md',
      'dist',
      'docs',
      'package.json',
      'pipelines',
    ]);
    expect(['ffmpeg-static', 'bullmq'].filter((name) => existsSync(join(cwd, 'node_modules', name)))).toEqual([]);

    for (const name of ['hdr10.m2t', 'hdr10.mp4']) {
      sh(`npx --no hevc-signal fix "${clipPath(name)}" -o ${name}`, cwd);
      expect(readFileSync(join(cwd, name)).equals(await fixed(clip(name)))).toBe(true);
    }
    expect(sh('npx --no hevc-signal encode --list', cwd)).toContain('ts-hdr10');
    expect(spawnSync('npx --no hevc-signal queue status', { cwd, shell: true, encoding: 'utf8' }).stderr).toContain(
      'npm install bullmq ioredis',
    );
    for (const library of ["import('hevc-signal')", "Promise.resolve(require('hevc-signal'))"]) {
      expect(
        sh(`node -e "${library}.then((m) => m.check('hdr10.mp4')).then(({ ok }) => console.log(String(ok)))"`, cwd),
      ).toBe('true\n');
    }
    expect(
      sh(`"${join(root, 'node_modules/.bin/tsc')}" --noEmit --strict --module nodenext --types node typed.mts`, cwd),
    ).toBe('');
  },
);
