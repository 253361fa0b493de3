// Target files for the tests.
import { join } from 'node:path';
import { settingsOf } from '../../src/engine/options.ts';
import { check } from '../../src/index.ts';
import { NEEDS_A_POINT } from '../../src/targets/3gpp/table.ts';
import { listRules } from '../../src/targets/listing.ts';
import { folderWith } from './run.js';

export const house = (fields = {}) => ({ schemaVersion: 1, extends: 'generic', ...fields });
export const requiring = (...require) => house({ require: require.map((one) => ({ name: 'a', ...one })) });

/** Writes a target, or any text, as house.json, and returns its path. */
export function targetFile(content) {
  const text = typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content);
  return join(folderWith({ 'house.json': text }), 'house.json');
}

/** The findings of a target's requirements. */
export const unmet = async (input, target) =>
  (await check(input, { target })).findings.filter(({ rule }) => rule.startsWith('require/'));

/** Their parameters are objects that only an operation point has. */
const OF_A_POINT = /^dash\/(codecs-value|colour-descriptors|hlg-profiles)/;

const RULES = new Map(listRules().map((info) => [info.rule, info]));

/** Whether `generic` lacks a rule, and a target file may turn it on there. */
export const canBorrow = (id) =>
  !RULES.get(id).targets.includes('generic') && !NEEDS_A_POINT.includes(id) && !OF_A_POINT.test(id);

/** A target that adds one rule to `generic`, with the parameters that it has under another target or operation point. */
export function borrowing(id, lender) {
  const { target } = settingsOf({ target: house({ extends: lender }) });
  const given = Object.entries(listRules(target).find(({ rule }) => rule === id).parameters).filter(
    ([, value]) => value !== null,
  );
  return house({
    rules: { [id]: { severity: 'error', ...(given.length > 0 && { parameters: Object.fromEntries(given) }) } },
  });
}
