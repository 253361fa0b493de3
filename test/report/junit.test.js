// The XML is read back by Python's expat, which refuses what XML 1.0 forbids. xmldom lets control characters through.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { check } from '../../src/index.ts';
import { junitFormat } from '../../src/report/junit.ts';
import { lacks } from '../support/programs.js';
import { cli, cliAsUser, clip, clipPath, fixed, folderWith, snapshot, start, until } from '../support/run.js';
import { serve } from '../support/server.js';

const TO_JSON = `
import json, sys, xml.etree.ElementTree as ET
tree = lambda e: {**e.attrib, 'tag': e.tag, 'text': e.text, 'children': [tree(c) for c in e]}
json.dump(tree(ET.parse(sys.stdin.buffer).getroot()), sys.stdout)`;
const parse = (input) => JSON.parse(execFileSync('python3', ['-c', TO_JSON], { input, maxBuffer: 1 << 28 }));
const within = (element, tag) => element.children.flatMap((child) => (child.tag === tag ? child : within(child, tag)));

/** Returns the suites, once it has checked the counts and that no test case hides another. */
function suitesIn(cwd) {
  const root = parse(readFileSync(join(cwd, 'r.xml')));
  for (const element of [root, ...root.children])
    expect([element.tests, element.failures, element.errors].map(Number)).toEqual(
      ['testcase', 'failure', 'error'].map((tag) => within(element, tag).length),
    );
  const keys = within(root, 'testcase').map(({ classname, name }) => `${classname} ${name}`);
  expect(new Set(keys).size).toBe(keys.length);
  return root.children;
}

const outcomesIn = (cwd) =>
  suitesIn(cwd).map(
    ({ name, failures, errors }) => `${name}: ${errors > 0 ? 'error' : failures > 0 ? 'failure' : 'pass'}`,
  );

const WARNED = clip('hdr10.m2t');
const FILES = { 'warned.ts': WARNED, 'bad.mp4': clip('hdr10.mp4'), 'junk.ts': 'junk' };
const GREEN = '<?xml version="1.0"?>\n<testsuites tests="0" failures="0" errors="0"/>';

describe.skipIf(process.platform === 'win32' || lacks('python3', '--version'))('check --junit', () => {
  it.each([
    [[], 'pass'],
    [['--strict'], 'failure'],
  ])('has a suite for each input, with %s', async (flags, warned) => {
    const cwd = folderWith({ ...FILES, 'good.ts': await fixed(WARNED) });
    expect(cli(['check', '--junit', 'r.xml', '-j', '2', '.', 'absent.ts', ...flags], { cwd }).status).toBe(2);
    expect(outcomesIn(cwd)).toEqual([
      'bad.mp4: failure',
      'good.ts: pass',
      'junk.ts: error',
      `warned.ts: ${warned}`,
      'absent.ts: error',
    ]);
  });

  it('has a test case for each finding and each rule that passed', async () => {
    const [cwd, input] = [folderWith({}), clipPath('dash/stream.mpd')];
    cli(['check', '--junit', 'r.xml', '--op', 'h265-UHD', input], { cwd });
    const { findings, passedRules } = await check(input, { op: 'h265-UHD' });
    const cases = within(suitesIn(cwd)[0], 'testcase');
    expect(new Set(findings.map(({ rule }) => rule)).size).toBeLessThan(findings.length);
    expect(cases.map(({ name, children }) => [name.split(' ')[0], children[0]?.tag, children[0]?.text])).toEqual([
      ...findings.map(({ rule, severity, message }) => [
        rule,
        severity === 'error' ? 'failure' : 'system-out',
        expect.stringContaining(message),
      ]),
      ...passedRules.map((rule) => [rule, undefined, undefined]),
    ]);
  });

  it.each([
    [WARNED, 'pass'],
    ['junk', 'error'],
  ])('is written for standard input', (input, outcome) => {
    const cwd = folderWith({});
    cli(['check', '--junit', 'r.xml'], { cwd, input });
    expect(outcomesIn(cwd)).toEqual([`standard input: ${outcome}`]);
  });

  it('has an error for a folder that cannot be listed', () => {
    const cwd = folderWith({ 'in/a.ts': WARNED, 'in/locked/b.ts': WARNED });
    chmodSync(cwd, 0o777);
    chmodSync(join(cwd, 'in/locked'), 0);
    onTestFinished(() => chmodSync(join(cwd, 'in/locked'), 0o700));
    expect(cliAsUser(['check', '--junit', 'r.xml', 'in'], { cwd }).status).toBe(2);
    expect(outcomesIn(cwd)).toEqual([expect.stringMatching(/in\/locked\/?: error$/), 'in/a.ts: pass']);
  });

  it('keeps text as text, and spells out what XML cannot hold', async () => {
    const text = 'a<b>&"\']]>\t\n\r\u{1F3AC} \x00\x1b\ud800\uffff';
    const spelt = 'a<b>&"\']]>\t\n\r\u{1F3AC} \\u0000\\u001b\\ud800\\uffff';
    const report = await check(clipPath('hdr10.mp4'));
    const outcomes = [
      { ...report, input: text, notes: [text], findings: [{ ...report.findings[0], message: text, hint: text }] },
      { input: text, error: { code: 'IO', message: text } },
    ];
    for (const outcome of outcomes) {
      const suite = parse(junitFormat(false).section(outcome).text);
      const [{ classname, children }] = suite.children;
      expect([suite.name, classname, children[0].message]).toEqual([spelt, spelt, spelt]);
    }
  });

  it.each([
    ['--no-such-flag warned.ts', 'has not finished'],
    ['--jobs none warned.ts', 'has not finished'],
    ['--html bad.mp4 warned.ts', 'has not finished'],
    ['--html absent/r.html warned.ts', 'cannot write absent/r.html'],
    ['--ignore no/such-rule warned.ts', 'no/such-rule'],
    ['*.mkv', 'no file matches'],
  ])('does not leave an earlier green report after check %s', (line, cause) => {
    const cwd = folderWith({ ...FILES, 'r.xml': GREEN });
    expect(cli(['check', ...line.split(' '), '--junit', 'r.xml'], { cwd }).status).toBe(2);
    expect(outcomesIn(cwd)).toEqual(['hevc-signal check: error']);
    expect(within(suitesIn(cwd)[0], 'error')[0].text).toContain(cause);
  });

  it.each([
    ['SIGKILL', []],
    ['SIGTERM', ['warned.ts', 'pipe']],
  ])('leaves a failed report after %s', async (signal, inputs) => {
    const cwd = folderWith({ ...FILES, 'r.xml': GREEN });
    execFileSync('mkfifo', [join(cwd, 'pipe')]);
    const { child, ended } = start(['check', '--junit', 'r.xml', ...inputs], { cwd });
    await until(() => readFileSync(join(cwd, 'r.xml'), 'utf8') !== GREEN);
    // Time for the first input to pass, while the second never comes.
    await sleep(500);
    child.kill(signal);
    expect([(await ended).signal, ...outcomesIn(cwd)]).toEqual([signal, 'hevc-signal check: error']);
  });
});

it.each([
  ['--junit bad.mp4 warned.ts', 'bad.mp4 is media'],
  ['--junit a.vtt warned.ts', 'a.vtt is media'],
  ['--junit a.m3u8 warned.ts', 'a.m3u8 is a playlist'],
  ['--junit r.xml r.xml', 'would replace an input'],
  ['--junit junk.ts .', 'would replace an input'],
  ['--html junk.ts .', 'would replace an input'],
  ['--junit new --html ./new warned.ts', 'would replace the other report'],
  ['--junit house.json --target house.json warned.ts', 'would replace the target file'],
  ['--html house.json --init house.json warned.ts', 'would replace the init segment'],
  ['--junit s3://bucket/r.xml warned.ts', 'start of a URL'],
])('refuses check %s', (line, cause) => {
  const cwd = folderWith({ ...FILES, 'r.xml': GREEN, 'house.json': '{}', 'a.m3u8': '#EXTM3U\n', 'a.vtt': 'WEBVTT\n' });
  const before = snapshot(cwd);
  expect(cli(['check', ...line.split(' ')], { cwd })).toMatchObject({
    status: 2,
    said: expect.stringContaining(cause),
  });
  expect(snapshot(cwd)).toEqual(before);
});

it.each([[['gone.ts']], [['gone.ts', 'warned.ts']]])('shows no password or query of the URLs of %s', async (names) => {
  const cwd = folderWith(FILES);
  const base = await serve(cwd);
  const urls = names.map((name) => `${base.replace('//', '//me:s3cret@')}${name}?sig=s3cret`);
  const running = start(['check', '--json', '--junit', 'r.xml', '--html', 'r.html', ...urls], { cwd });
  const [printed] = await Promise.all([running.child.stdout.toArray(), running.ended]);
  for (const text of [printed.join(''), running.said, snapshot(cwd)['r.xml'], snapshot(cwd)['r.html']])
    expect([text.includes(`${base}gone.ts`), text.includes('s3cret')]).toEqual([true, false]);
});
