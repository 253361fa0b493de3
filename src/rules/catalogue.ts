/** Every rule, for `hevc-signal rules`, the rule reference, and the list of those that a check did not exercise. */
import * as buffers from './h222/buffers.ts';
import * as carriage from './h222/carriage.ts';
import * as descriptors from './h222/descriptors.ts';
import * as green from './h222/green.ts';
import * as programs from './h222/programs.ts';
import * as transport from './h222/transport.ts';
import type { Rule, Severity, Spec } from './rule.ts';
import * as fragments from './ts26116/fragments.ts';
import * as manifest from './ts26116/manifest.ts';
import * as manifestColour from './ts26116/manifest-colour.ts';
import * as movie from './ts26116/movie.ts';
import { OPERATION_POINTS, type OperationPoint } from './ts26116/operation-points.ts';
import * as pictures from './ts26116/pictures.ts';
import * as sequence from './ts26116/sequence.ts';
import * as vui from './ts26116/vui.ts';

export interface RuleInfo {
  rule: string;
  spec: Spec;
  /** The first of `clauses`. */
  clause: string;
  /** A rule that each operation point states has one for each. */
  clauses: string[];
  severity: Severity;
  /** Whether `fix` can mend it, at least in some inputs. */
  fixable: boolean;
  summary: string;
}

/** Each list that these modules export is a list of rules. */
const MODULES = [
  transport,
  descriptors,
  programs,
  carriage,
  buffers,
  green,
  sequence,
  vui,
  pictures,
  movie,
  fragments,
  manifest,
  manifestColour,
];

export function listRules(): RuleInfo[] {
  const rules = MODULES.flatMap(
    (module) => Object.values(module).filter(Array.isArray).flat() as Rule<never, OperationPoint>[],
  );
  const groups = ['ts', 'tstd', 'green', 'video', 'mp4', 'dash'];
  const groupOf = (id: string): number => groups.indexOf(id.split('/')[0]);
  return rules
    .sort((a, b) => groupOf(a.id) - groupOf(b.id) || (a.id < b.id ? -1 : 1))
    .map(({ id, spec, clause, severity, fixable = false, summary, within }) => {
      const points = OPERATION_POINTS.filter((op) => within?.(op) !== false);
      const clauses = typeof clause === 'string' ? [clause] : [...new Set(points.map(clause))];
      return { rule: id, spec, clause: clauses[0], clauses, severity, fixable, summary };
    });
}
