// What the code relies on in the tables, and in the edits of their rules.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import * as valibot from 'valibot';
import { describe, expect, it, vi } from 'vitest';
import { root } from '../../scripts/root.js';
import { check, createFixStream } from '../../src/index.ts';
import { Target } from '../../src/pass/target.ts';
import { applyFixes, RuleSet } from '../../src/rules/rule-set.ts';
import { APPLE_UNCHECKED } from '../../src/targets/apple/unchecked.ts';
import { rulesIn } from '../../src/targets/catalogue.ts';
import { definitionOfTarget, TARGET_NAMES, targetOf } from '../../src/targets/list.ts';
import { listRules } from '../../src/targets/listing.ts';
import { colr, hvcC, movie } from '../support/mp4-writer.js';
import { essentials, manifest, property, writePresentation } from '../support/presentation.js';
import { fixFile, RUNS, scratch, snapshot, through } from '../support/run.js';
import { described, mux, timingDescriptor, videoDescriptor } from '../support/ts-writer.js';
import * as v from '../support/video.js';

it('every rule has an id of its own, and a row in some table', () => {
  const ids = rulesIn().map(({ id }) => id);
  expect(new Set(ids).size).toBe(ids.length);
  expect(listRules().map(({ rule }) => rule)).toEqual(ids);
});

it('the manual places every requirement of H.222.0, TS 26.116 and RFC 8216 at its clause', () => {
  const [account] = readFileSync(join(root, 'docs/rules.md'), 'utf8').split('<!--');
  const named = new Set(account.match(/(?<=`)\w+\/[\w-]+(?=`)/g));
  const required = listRules().filter(
    ({ spec, severity }) => /^(H\.222\.0|TS 26\.116|RFC 8216)/.test(spec) && severity !== 'advice',
  );
  expect([...named].sort()).toEqual(required.map(({ rule }) => rule).sort());
});

it.each(['hevc', 'avc'])('all operation points of %s have the same edits to media', (codec) => {
  const manifestRules = rulesIn(['dash']);
  const editing = ({ rules }) =>
    rules.all.flatMap(({ rule }) => (rule.fixable && !manifestRules.includes(rule) ? rule.id : [])).sort();
  const [first, ...others] = targetOf('3gpp').candidates(codec).map(editing);
  expect(first).toContain('mp4/brand');
  expect(others.length).toBeGreaterThan(0);
  for (const other of others) expect(other).toEqual(first);
});

describe.each(TARGET_NAMES)('the table of %s', (name) => {
  it('gives each rule the parameters that its schemas take', () => {
    const rows = targetOf(name).ruleSets.flatMap(({ all }) => all);
    const taken = rows.flatMap(({ rule, row }) =>
      Object.entries(rule.parameters ?? {})
        .filter(([, schema]) => schema.type !== 'never')
        .map(([key, schema]) => ({
          name: `${rule.id} ${key}`,
          isValid: valibot.is(schema, row.parameters[key]) || schema.wrapped?.type === 'never',
        })),
    );
    expect(taken.length).toBeGreaterThan(5);
    expect(taken.filter(({ isValid }) => !isValid)).toEqual([]);
  });

  it('runs its rules in one order, whatever that of its rows', () => {
    const definition = definitionOfTarget(name);
    const tables = (options) =>
      definition.tables(options).map((table) => Object.fromEntries(Object.entries(table).reverse()));
    const order = ({ rules }) => rules.all.map(({ rule }) => rule.id);
    expect(order(new Target({ ...definition, tables }, { ignore: [] }))).toEqual(order(targetOf(name)));
  });
});

it("each item of Apple's specification is a rule, or is listed as not checked", () => {
  const itemsInSections = [39, 31, 4, 8, 11, 17, 9, 25, 20, 4, 4, 4, 11, 5, 3, 5];
  const span = (section, from, to) => Array.from({ length: to + 1 - from }, (_, i) => `${section}.${from + i}`);
  const checked = listRules('apple').flatMap(({ spec, clauses }) => (spec === 'Apple HLS' ? clauses : []));
  const unchecked = APPLE_UNCHECKED.flatMap(({ items }) =>
    [...items.matchAll(/(\d+)\.(\d+)(?:-\d+\.(\d+))?/g)].flatMap(([, section, from, to = from]) =>
      span(section, +from, +to),
    ),
  );
  expect(new Set([...checked.map((item) => item.replace(/[a-z]$/, '')), ...unchecked])).toEqual(
    new Set(itemsInSections.flatMap((count, i) => span(i + 1, 1, count))),
  );
  expect(checked.filter((item) => unchecked.includes(item))).toEqual([]);
});

it('an edit that does not fix its rule is a bug, and no endless loop', () => {
  expect(() => applyFixes(() => [{ rule: 'a/rule', edit: {} }], vi.fn())).toThrow(/a\/rule/);
});

describe('the edits of many rules together', () => {
  const some = (faults) => fc.subarray(faults).map((chosen) => Object.assign({}, ...chosen));
  const videos = some([
    { flags: '1001' },
    { sar: undefined },
    { overscan: true },
    { messages: [v.contentLight()] },
    v.at(5, (unit) => Object.assign(unit, { delimiter: undefined, sets: [] })),
  ]);
  const layouts = some([
    { type: 'hev1' },
    { inBand: true },
    { brands: ['iso6'] },
    { colour: colr([1, 1, 1]) },
    { size: [432, 240] },
    { shown: [640, 360] },
    { duration: 400 },
    { firstNumber: 0 },
  ]);
  const files = fc.tuple(videos, layouts, fc.boolean()).map(([video, layout, isMuddled]) => {
    const units = v.video(video);
    const record = isMuddled ? hvcC(units[0].sets.toReversed(), { level: 30, complete: false }) : undefined;
    return movie(units, { ...layout, record });
  });
  const streams = fc
    .tuple(videos, some([{ level: 30 }, { idc: 0 }, { subPicture: true }, { ids: [1, 1] }]), fc.boolean())
    .map(([video, stated, timed]) =>
      mux(
        v.video(video),
        described(videoDescriptor(stated), ...(timed ? [timingDescriptor({ managed: true, base: [1, 9, 1] })] : [])),
      ),
    );
  const manifests = fc
    .subarray([
      ['hvc1.2.4.L60.B0', 'hvc1'],
      [' maxHeight="720"', ''],
      ['frameRate="25"', 'frameRate="15" maxFrameRate="15"'],
      [' startWithSAP="1"', ''],
      ['width="426"', 'width="432" codecs="hvc1.1.6.L30.90"'],
      [essentials(), property('Essential', 'TransferCharacteristics', 18)],
      ['id="v"', 'id="v" profiles="urn:3GPP:video:op:h265-UHD"'],
    ])
    .map((edits) => edits.reduce((text, [from, to]) => text.replace(from, to), manifest()));
  const targets = fc.constantFrom({ target: 'generic' }, { target: '3gpp' });

  async function inReverseOrder(work) {
    const { fixes } = RuleSet.prototype;
    const spy = vi.spyOn(RuleSet.prototype, 'fixes').mockImplementation(function (...given) {
      return fixes.apply(this, given).toReversed();
    });
    return work().finally(() => spy.mockRestore());
  }

  /** What check calls fixable is what fix does: no more, and no less. */
  async function expectAsAnnounced(input, output, changes, options) {
    const remarksOf = async (source) => check(source, options).then(({ findings, advice }) => [...findings, ...advice]);
    const [before, after] = [await remarksOf(input), await remarksOf(output)];
    expect(after.map(({ rule }) => rule)).toEqual(before.flatMap(({ rule, fixable }) => (fixable ? [] : rule)));
    expect(changes.length > 0).toBe(before.some(({ fixable }) => fixable));
    expect(changes.filter(({ rule }) => rule === undefined)).toEqual([]);
  }

  it.each([
    ['an MP4 file', files],
    ['a transport stream', streams],
  ])('fix %s as check says, in any order', (_, inputs) =>
    fc.assert(
      fc.asyncProperty(inputs, targets, async (input, options) => {
        const { output, changes } = await through(createFixStream(options), input);
        await expectAsAnnounced(input, output, changes, options);
        const reversed = await inReverseOrder(() => through(createFixStream(options), input));
        expect(reversed.output.toString('hex')).toBe(output.toString('hex'));
      }),
      RUNS,
    ),
  );

  it('fix a presentation as check says, in any order', () =>
    fc.assert(
      fc.asyncProperty(manifests, videos, targets, async (text, a, options) => {
        const input = writePresentation(scratch(), { text, a });
        const [forwards, backwards] = [scratch(), scratch()];
        const { output, changes } = await fixFile(input, forwards, options);
        await expectAsAnnounced(input, output, changes, options);
        await inReverseOrder(() => fixFile(input, backwards, options));
        expect(snapshot(backwards)).toEqual(snapshot(forwards));
      }),
      { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 2) },
    ));
});
