/** Checks the form of a target file. What its `rules` mean for the target that it extends is checked in amend.ts. */

import type * as v from 'valibot';
import { decodeText } from '../../bits/text.ts';
import { parseJson, repeatedKey } from './json.ts';
import { failAt, failIn, requireValid } from './mistakes.ts';
import { targetSchema } from './schema.ts';
import type { TargetFile } from './types.ts';

let schema: v.GenericSchema | undefined;

/** Returns a copy that is plain data, and so means the same in another thread or in a queue. */
export function checkedTarget(given: unknown, path?: string): TargetFile {
  const fail = failIn(path);
  let file: TargetFile;
  try {
    file = JSON.parse(JSON.stringify(given));
  } catch {
    return fail('is circular, too deeply nested, or has a value that JSON lacks');
  }
  if (typeof file !== 'object' || file === null || Array.isArray(file)) fail('must be a JSON object');
  // valibot takes a list for an object.
  if (Array.isArray(file.rules)) failAt(['rules'], 'takes an object, not a list', fail);
  schema ??= targetSchema().schema;
  requireValid(schema, file, fail);
  const names = new Set<string>();
  for (const { name } of file.require ?? []) {
    if (names.has(name.toLowerCase())) fail(`has two requirements named "${name}"`);
    names.add(name.toLowerCase());
  }
  return file;
}

export function readTarget(bytes: Uint8Array, path: string): TargetFile {
  const fail = failIn(path);
  const text = decodeText(bytes);
  const json = parseJson(text, fail);
  const repeat = repeatedKey(text);
  return repeat ? fail(repeat) : checkedTarget(json, path);
}
