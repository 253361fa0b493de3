// Each rule has an input that breaks it. A fixable finding is gone after `fix`, by the edit of its own rule, and a
// second `fix` changes nothing.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { listRules } from '../../src/targets/listing.ts';
import { asFile } from './oracle.js';
import { fixedAsFile } from './run.js';
import { borrowing, canBorrow } from './targets.js';

const RULES = listRules();

async function fixOneFile(input, options) {
  const { path, output, changes } = await fixedAsFile(readFileSync(input), options);
  return { input: path, changes, content: output.toString('hex') };
}

async function remarks(input, options) {
  const { findings, advice } = await check(input, options);
  return [...findings, ...advice];
}

/** No check shows what an option of `fix` asks for; test/targets has those rules. */
const hasFindings = ({ summary }) => !/Never exercised|^With `fix --/.test(summary);

/**
 * `cases` maps each rule of `groups` to a function that gives a case, or to a list of them. A case has `input`,
 * `options`, `fixable`, and the `clause` of its finding, or none for advice. Its edit is also tried with every other rule
 * ignored, unless it is about a `claim`, which rests on them. With `refusal`, `fix` fails with that message.
 * `fix` gives the fixed `input`, its `content` and the `changes`.
 */
export function describeRules(groups, cases, fix = fixOneFile) {
  describe.each(Object.entries(cases))('%s', (rule, given) => {
    const makers = [given].flat();
    const isOwn = (found) => found.rule === rule;

    it.each(makers.map((make, i) => [i + 1, make]))('is broken by input %i', async (_, make) => {
      const { options, clause, fixable = false, message = /./, claim, refusal, ...given } = await make();
      const input = asFile(given.input);
      const before = await remarks(input, options);
      const found = before.find(isOwn);
      expect(found, `among ${before.map((own) => own.rule)}`).toMatchObject({
        fixable,
        message: expect.stringMatching(message),
      });
      expect(found.clause).toBe(clause);
      if (refusal) return expect(fix(input, options)).rejects.toThrow(refusal);
      const once = await fix(input, options);
      const after = await remarks(once.input, options);
      expect(after.filter((own) => own.fixable)).toEqual([]);
      expect(after.some(isOwn)).toBe(!fixable);
      expect(RULES.map((own) => own.rule)).toEqual(expect.arrayContaining(once.changes.map((own) => own.rule)));
      const twice = await fix(once.input, options);
      expect(twice.content).toEqual(once.content);
      expect(twice.changes).toEqual([]);
      if (!fixable) return;

      const waiver = { ...options, ignore: [rule] };
      expect((await remarks(input, waiver)).filter(isOwn)).toEqual([]);
      expect((await fix(input, waiver)).changes.filter(isOwn)).toEqual([]);
      const alone = claim ? options : { ...options, ignore: RULES.flatMap((own) => (isOwn(own) ? [] : own.rule)) };
      const edited = await fix(input, alone);
      expect(edited.changes.some(isOwn) && (claim || edited.changes.every(isOwn))).toBe(true);
      expect((await remarks(edited.input, alone)).filter(isOwn)).toEqual([]);
    });

    if (canBorrow(rule))
      it('is found, and fixed, when a target file adds it to generic', async () => {
        const { options, refusal, ...given } = await makers[0]();
        const input = asFile(given.input);
        const { target, assessments } = await check(input, options);
        const own = { ...options, op: undefined, target: borrowing(rule, assessments[0]?.operationPoint ?? target) };
        const found = (await check(input, own)).findings.find(isOwn);
        expect(found).toMatchObject({ severity: 'error' });
        if (!refusal) expect((await remarks((await fix(input, own)).input, own)).some(isOwn)).toBe(!found.fixable);
      });

    it('is listed as fixable only if an input is', async () => {
      const all = await Promise.all(makers.map((make) => make()));
      expect(RULES.find(isOwn).fixable).toBe(all.some(({ fixable }) => fixable));
    });
  });

  it(`has an input for every rule of ${groups.join(', ')}`, () => {
    const rules = RULES.filter((own) => groups.includes(own.rule.split('/')[0]) && hasFindings(own));
    expect(Object.keys(cases).sort()).toEqual(rules.map(({ rule }) => rule).sort());
  });
}
