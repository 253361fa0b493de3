// What a replaced file keeps, and when it is not replaced at all.
import { spawnSync } from 'node:child_process';
import fs, { chmodSync, chownSync, closeSync, openSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { getAttributeSync, listAttributesSync, setAttributeSync } from '@napi-rs/xattr';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { openOutput } from '../../src/storage/output.ts';
import { versionOf } from '../../src/storage/version.ts';
import { hex } from '../support/bits.js';
import { inMp4, inTs } from '../support/playlists.js';
import { lacks } from '../support/programs.js';
import { CLI, cli, clip, fixed, fixFile, folderWith, RUNS, scratch, snapshot } from '../support/run.js';

vi.mock('node:fs', async (original) => {
  const real = await original();
  return {
    ...real,
    readSync: vi.fn(real.readSync),
    readdirSync: vi.fn(real.readdirSync),
    statfsSync: vi.fn(real.statfsSync),
  };
});
const { readdirSync, readSync, statfsSync } = await import('node:fs');

const TS = clip('hdr10.m2t');
const isLinux = process.platform === 'linux';
const fileWith = (bytes) => join(folderWith({ 'a.ts': bytes }), 'a.ts');

it('writes a file in place only if it differs, wherever and however it does', async () => {
  const path = join(scratch(), 'file');
  const step = fc.record({
    size: fc.constantFrom(1, 999, 300_000, 1 << 20, 3 << 20),
    how: fc.constantFrom('write', 'write', 'keep', 'reserve'),
    differs: fc.constantFrom(...Array(7).fill(false), true),
    waits: fc.boolean(),
  });
  const property = fc.asyncProperty(
    fc.array(step, { maxLength: 7 }),
    fc.constantFrom(0, 0, 1, -1),
    async (steps, longer) => {
      const pieces = steps.map(({ size }, i) => Buffer.alloc(size, `${i}abcdefghijklm`));
      const whole = Buffer.concat(pieces);
      const old = Buffer.concat([whole], Math.max(0, whole.length + longer));
      writeFileSync(path, old);
      const version = versionOf(path);
      const output = await openOutput(path, {}, { path, version });
      const fills = [];
      let at = 0;
      for (const [i, { size, how, differs, waits }] of steps.entries()) {
        const bytes = pieces[i];
        if (differs) bytes[size >> 1] ^= 1;
        if (how === 'reserve') fills.push([output.reserve(size), bytes]);
        else if (how !== 'keep' || differs || at + size > old.length || !output.keep(at, at + size))
          output.write(bytes);
        at += size;
        if (waits) await output.whenFull();
      }
      for (const [fill, bytes] of fills) fill(bytes);
      await output.commit().finally(() => output.discard());
      const wanted = Buffer.concat(pieces);
      expect([readFileSync(path).equals(wanted), versionOf(path).id === version.id]).toEqual([
        true,
        wanted.equals(old),
      ]);
    },
  );
  await fc.assert(property, RUNS);
});

it('moves no bytes in a folder that cannot be listed, and so may hold a playlist', async () => {
  const cwd = folderWith(inMp4('v', undefined, { single: true, file: { colour: false } }));
  const before = snapshot(cwd);
  const denied = Object.assign(new Error('EACCES'), { code: 'EACCES', errno: -13 });
  readdirSync.mockImplementation((path, options) => {
    if (path === cwd && !options) throw denied;
    return fs.readdirSync(path, options);
  });
  onTestFinished(() => readdirSync.mockImplementation(fs.readdirSync));
  await expect(fixFile(join(cwd, 'v.m4s'), join(cwd, 'v.m4s'))).rejects.toThrow('cannot list');
  expect(snapshot(cwd)).toEqual(before);
});

describe('an input that another program changes', () => {
  /** Runs `change` once, just after the first large read. */
  function afterRead(change) {
    readSync.mockImplementation((...args) => {
      const count = fs.readSync(...args);
      if (count > 1000) {
        readSync.mockImplementation(fs.readSync);
        change();
      }
      return count;
    });
    onTestFinished(() => readSync.mockImplementation(fs.readSync));
  }

  it.each([
    ['shrinks', 'new.ts', (path) => fs.truncateSync(path, 188 * 100)],
    ['grows', 'out.ts', (path) => fs.appendFileSync(path, TS)],
    ['is replaced', 'out.ts', (path) => fs.renameSync(join(path, '../other.ts'), path)],
  ])('gives no output when it %s', async (_, name, change) => {
    const cwd = folderWith({ 'a.ts': TS, 'other.ts': TS, 'out.ts': 'earlier' });
    afterRead(() => change(join(cwd, 'a.ts')));
    await expect(fixFile(join(cwd, 'a.ts'), join(cwd, name))).rejects.toThrow('changed while it was read');
    expect(snapshot(cwd)).toMatchObject({ 'out.ts': 'earlier' });
    expect(fs.readdirSync(cwd)).not.toContain('new.ts');
  });

  it('may grow while it goes to a new file', async () => {
    const path = fileWith(TS);
    afterRead(() => fs.appendFileSync(path, TS));
    await fixFile(path, `${path}.new`);
    expect(statSync(`${path}.new`).size).toBeGreaterThanOrEqual(TS.length);
  });

  it('keeps a whole presentation as it was', async () => {
    const cwd = folderWith(inTs('v'));
    const before = snapshot(cwd);
    afterRead(() => fs.utimesSync(join(cwd, 'v1.ts'), 1, 1));
    await expect(fixFile(join(cwd, 'v.m3u8'), join(cwd, 'v.m3u8'))).rejects.toThrow('v1.ts changed while');
    expect(snapshot(cwd)).toEqual(before);
  });
});

describe.skipIf(!isLinux)('a file that is open for writing', () => {
  function opened(files, name) {
    const cwd = folderWith(files);
    const fd = openSync(join(cwd, name), 'a');
    onTestFinished(() => closeSync(fd));
    return cwd;
  }

  it.each([
    ['a.ts', '--in-place'],
    ['a.ts', '-oout.ts'],
    ['out.ts', '-oout.ts'],
  ])('stops the job: %s with %s', (name, flag) => {
    const cwd = opened({ 'a.ts': TS, 'out.ts': 'earlier' }, name);
    const before = snapshot(cwd);
    const said = expect.stringContaining(`process ${process.pid} has ${name} open for writing`);
    expect(cli(['fix', 'a.ts', flag], { cwd })).toMatchObject({ status: 2, said });
    expect(snapshot(cwd)).toEqual(before);
  });

  it.each([
    ['an input that goes to a new file', {}, 'a.ts'],
    ['an empty file that the caller has made for the output', { 'out.ts': '' }, 'out.ts'],
  ])('may be %s', (_, files, name) => {
    expect(cli(['fix', 'a.ts', '-o', 'out.ts'], { cwd: opened({ 'a.ts': TS, ...files }, name) }).status).toBe(0);
  });

  it('is suspected on a share, while it is fresh and ends within a packet', async () => {
    statfsSync.mockImplementation(() => ({ type: 0x6969 }));
    onTestFinished(() => statfsSync.mockImplementation(fs.statfsSync));
    const [cut, whole] = [fileWith(TS.subarray(0, -100)), fileWith(TS)];
    await expect(fixFile(cut, cut)).rejects.toThrow('ends part-way through a packet');
    fs.utimesSync(cut, 1, 1);
    for (const path of [cut, whole]) expect((await fixFile(path, path)).changes).not.toEqual([]);
  });
});

describe.skipIf(!isLinux)('who may read a file', () => {
  const ACL = 'system.posix_acl_access';
  /** The owner and user 33 may read and write, and nobody else anything. */
  const NAMED_READER = hex(
    '02000000 01000600ffffffff 0200060021000000 04000000ffffffff 10000600ffffffff 20000000ffffffff',
  );

  it('stays, with its extended attributes', async () => {
    const path = fileWith(TS);
    setAttributeSync(path, 'user.asset', '1234');
    setAttributeSync(path, ACL, NAMED_READER);
    await fixFile(path, path);
    expect(readFileSync(path).equals(await fixed(TS))).toBe(true);
    expect([`${getAttributeSync(path, 'user.asset')}`, getAttributeSync(path, ACL)]).toEqual(['1234', NAMED_READER]);
  });

  it("does not widen by the folder's default ACL", async () => {
    const path = fileWith(TS);
    chmodSync(path, 0o640);
    setAttributeSync(join(path, '..'), 'system.posix_acl_default', NAMED_READER);
    await fixFile(path, path);
    expect([listAttributesSync(path).includes(ACL), statSync(path).mode & 0o777]).toEqual([false, 0o640]);
  });

  it('follows a change of mode that is made while the job runs', async () => {
    const path = fileWith(TS);
    const output = await openOutput(path, {}, { path, version: versionOf(path) });
    output.write(Buffer.alloc(1 << 20));
    await new Promise((resolve) => setTimeout(resolve, 20));
    chmodSync(path, 0o600);
    await output.commit().finally(() => output.discard());
    expect(statSync(path)).toMatchObject({ size: 1 << 20, mode: 0o100600 });
  });

  // Only root can play two users. Others have nothing to skip, so that CI without root still passes.
  const canPlayUsers = process.geteuid?.() === 0 && !lacks('setpriv', '--version');
  for (const [name, mode, groups, status] of canPlayUsers
    ? [
        ['keeps its owner and its group in, when a member of the group fixes it', 0o660, '2345', 0],
        ['is not decided by a user outside its group', 0o664, '4000', 2],
      ]
    : [])
    it(name, () => {
      const path = fileWith(TS);
      const as = (user, ...command) => spawnSync('setpriv', [`--reuid=${user}`, `--regid=${user}`, ...command]).status;
      chmodSync(join(path, '..'), 0o777);
      chownSync(path, 1234, 2345);
      chmodSync(path, mode);
      for (const flag of ['--dry-run', '--in-place'])
        expect(as(4000, `--groups=${groups}`, process.execPath, CLI, 'fix', flag, path)).toBe(status);
      expect([readFileSync(path).equals(TS), statSync(path).gid]).toEqual([status !== 0, 2345]);
      expect([1234, 5000].map((user) => as(user, '--clear-groups', 'cat', path))).toEqual([0, mode & 4 ? 0 : 1]);
    });
});

it.skipIf(!isLinux).each(['caf\xe9.ts', 'caf\xe9/a.ts'])('says that the name %s is not UTF-8', (name) => {
  const cwd = folderWith({ 'b.ts': TS });
  const pathOf = (own) => Buffer.from(join(cwd, own), 'latin1');
  if (name.includes('/')) fs.mkdirSync(pathOf('caf\xe9'));
  writeFileSync(pathOf(name), TS);
  onTestFinished(() => fs.rmSync(pathOf(name.split('/')[0]), { recursive: true }));
  expect(cli(['fix', '--in-place', '.'], { cwd })).toMatchObject({ status: 2, said: expect.stringContaining('UTF-8') });
});
