// What `check` calls fixable is what `fix` does, `fix` adds no error, and a second `fix` changes nothing: for every format and
// target, from a pipe and from a file.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check, createFixStream } from '../src/index.ts';
import * as faulty from './support/faulty-inputs.js';
import { asFile } from './support/oracle.js';
import { main, variant } from './support/playlists.js';
import { writePresentation } from './support/presentation.js';
import { fixFile, RUNS, scratch, snapshot, through, writePlaylists } from './support/run.js';
import { annexB, video } from './support/video.js';

const { videos, layouts, manifests, renditions, settings } = faulty;

async function fixPiped(input, options) {
  const { output, changes } = await through(createFixStream(options), input);
  return { output, changes, content: output.toString('latin1') };
}

async function fixStored(input, options) {
  const result = await fixFile(input, join(scratch(), 'output'), options);
  return { ...result, content: readFileSync(result.output, 'latin1') };
}

async function fixPresentation(input, options) {
  const folder = scratch();
  return { ...(await fixFile(input, folder, options)), content: snapshot(folder) };
}

const nameOf = ({ rule, at }) => (at?.playlist ? `${rule} in ${at.playlist}` : rule);

async function verdictOf(input, options) {
  const { findings, advice, target } = await check(input, options);
  const names = (fixable) => [
    ...new Set([...findings, ...advice].flatMap((found) => (found.fixable === fixable ? nameOf(found) : []))),
  ];
  const errors = findings.flatMap(({ rule, severity }) => (severity === 'error' ? rule : []));
  return { fixable: names(true), lasting: names(false), errors, target };
}

/** Resolves to the message of the refusal, if `fix` refuses. */
async function expectPromisesKept(input, options, fix) {
  const before = await verdictOf(input, options);
  const once = await fix(input, options).catch((error) => (error.code === 'REFUSED' ? error : Promise.reject(error)));
  if (!once.changes?.length) expect(before.fixable, 'fixable, though fix does nothing').toEqual([]);
  if (once instanceof Error) return once.message;
  const after = await verdictOf(once.output, options);
  const left = [...after.fixable, ...after.lasting];
  expect(after.fixable, 'still fixable').toEqual([]);
  expect(
    before.fixable.filter((rule) => left.includes(rule) && !before.lasting.includes(rule)),
    'called fixable, and not gone',
  ).toEqual([]);
  // Under 3gpp the closest operation point may be another afterwards, and have other errors.
  if (before.target !== '3gpp')
    expect(
      after.errors.filter((rule) => !before.errors.includes(rule)),
      'new errors',
    ).toEqual([]);
  const twice = await fix(once.output, options);
  expect([twice.changes, twice.content]).toEqual([[], once.content]);
  return undefined;
}

/**
 * A refusal keeps every promise, so at least the share `completing` of the runs has to end without one. With no option,
 * only a pipe may be refused.
 */
async function forEvery(inputs, write, fix, { completing, numRuns = RUNS.numRuns }) {
  let completed = 0;
  await fc.assert(
    fc.asyncProperty(inputs, settings, async (input, options) => {
      const refusal = await expectPromisesKept(write(input), options, fix);
      if (refusal === undefined) completed++;
      else if (Object.keys(options).length === 0)
        expect(refusal).toMatch(fix === fixPiped ? /give the input as a file|1024|no container/ : /1024|no container/);
    }),
    { ...RUNS, numRuns },
  );
  expect(completed, 'runs that completed').toBeGreaterThanOrEqual(completing * numRuns);
}

describe.each([
  ['from a pipe', (bytes) => bytes, fixPiped],
  ['from a file', (bytes) => asFile(bytes), fixStored],
])('%s', (_, write, fix) => {
  it.each([
    ['a transport stream', faulty.streams, 0.8],
    ['a transport stream with temporal layers', faulty.layeredStreams, 0.9],
    ['an MP4 file', faulty.files, 0.8],
    // 3gpp, which half of the runs ask for, refuses these.
    ['an unfragmented MP4 file', faulty.listedFiles, 0.35],
    ['an MP4 file with two sample entries', faulty.filesOfTwoEntries, 0.8],
    ['an MP4 file of H.264', faulty.avcFiles, 0.8],
    ['a Matroska file', faulty.matroskaFiles, 0.8],
    ['a byte stream, which has nothing to fix', videos.map((options) => annexB(video(options))), 0],
  ])('%s', (_, inputs, completing) => forEvery(inputs, write, fix, { completing }));
});

it('a manifest alone', () => forEvery(manifests, (text) => Buffer.from(text), fixPiped, { completing: 1 }));

it('a DASH presentation', () =>
  forEvery(
    fc.tuple(manifests, videos, fc.option(videos), layouts),
    ([text, video, other, file]) => writePresentation(scratch(), { text, a: { ...video, file }, b: other ?? video }),
    fixPresentation,
    { completing: 0.8, numRuns: Math.ceil(RUNS.numRuns / 2) },
  ));

it('an HLS presentation', () =>
  forEvery(
    fc.tuple(renditions('a'), renditions('b'), faulty.attributeLists),
    ([a, b, stated]) => writePlaylists(main(variant('a', stated.join()), variant('b')), a, b),
    fixPresentation,
    { completing: 0.8 },
  ));
