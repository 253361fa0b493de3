/** Every format that is read, and every rule. */

import { CONTAINERS } from '../containers/list.ts';
import { DOCUMENT_FORMATS } from '../manifests/list.ts';
import type { InputFormat } from '../pass/input-format.ts';
import type { Rule } from '../rules/rule.ts';
import type { TableOf } from '../rules/table.ts';
import { VIDEO_RULES } from '../rules/video/list.ts';

/** Documents go first. The lines of a playlist repeat and the sync byte is the letter G, so one could pass for MPEG-TS. */
const PLUGS = [...DOCUMENT_FORMATS, ...CONTAINERS];

export type Format = (typeof PLUGS)[number]['name'];

/** In the order in which an input is tried against them. */
export const FORMATS: readonly (InputFormat & { name: Format })[] = PLUGS;

type KnownRule = (typeof PLUGS)[number]['rules'][number];

/** In the order in which they are run. */
export const RULES = [
  ...VIDEO_RULES,
  ...[...CONTAINERS, ...DOCUMENT_FORMATS].flatMap((plug): readonly KnownRule[] => plug.rules),
];

/** A table that the type checker holds to the ids and the parameters of the rules. */
export type KnownTable = TableOf<typeof RULES>;

const groupOf = ({ id }: { id: string }): string => id.slice(0, id.indexOf('/'));

/** The rules of some groups, by default all, in the order in which they are listed. A group is the first part of an id. */
export function rulesIn(groups: Iterable<string> = new Set(RULES.map(groupOf))): Rule[] {
  return [...groups].flatMap((group) =>
    RULES.filter((rule) => groupOf(rule) === group).sort((a, b) => (a.id < b.id ? -1 : 1)),
  );
}
