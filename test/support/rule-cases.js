// Each rule has an input that breaks it. A fixable finding is gone after `fix`, and a second `fix` changes nothing.
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { listRules } from '../../src/rules/catalogue.ts';
import { fixed } from './run.js';

/**
 * `cases` maps each rule of `groups` to a function that gives { input, options, clause, fixable }, or to a list of
 * them. `repair` takes an input and gives its repaired form, with its bytes.
 */
export function describeRules(
  groups,
  cases,
  repair = async (input, options) => ({ input: await fixed(input, options) }),
) {
  describe.each(Object.entries(cases))('%s', (rule, makers) => {
    it.each([makers].flat().map((make, i) => [i + 1, make]))('is broken by input %i', async (_, make) => {
      const { input, options, clause, fixable = false, message = /./ } = await make();
      const { findings } = await check(input, options);
      const finding = findings.find((own) => own.rule === rule);
      expect(finding, `among ${findings.map((own) => own.rule)}`).toMatchObject({
        clause,
        fixable,
        message: expect.stringMatching(message),
      });
      const once = await repair(input, options);
      const after = (await check(once.input, options)).findings;
      expect(after.filter((own) => own.fixable)).toEqual([]);
      expect(after.some((own) => own.rule === rule)).toBe(!fixable);
      const twice = await repair(once.input, options);
      expect(twice.content ?? twice.input.toString('hex')).toEqual(once.content ?? once.input.toString('hex'));
    });
  });

  it(`has an input for every rule of ${groups.join(', ')}`, () => {
    const rules = listRules().filter(
      ({ rule, summary }) => groups.includes(rule.split('/')[0]) && !summary.includes('Never exercised'),
    );
    expect(Object.keys(cases).sort()).toEqual(rules.map(({ rule }) => rule).sort());
  });
}
