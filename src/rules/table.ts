/** A target is a table: for each rule that applies, its severity, its clause and its parameters. */

import type { KnownRule } from '../targets/catalogue.ts';
import type { HdrWcgIdc } from '../video/dynamic-range.ts';
import type { HdrSei } from '../video/hdr-metadata.ts';
import type { ColourDescription } from '../video/vui.ts';
import type { Facts, Rule } from './rule.ts';

export type Spec =
  | 'H.222.0'
  | 'TS 26.116'
  | 'H.265'
  | 'ISO/IEC 14496-12'
  | 'ISO/IEC 14496-15'
  | 'ISO/IEC 23009-1'
  | 'RFC 8216'
  | 'RFC 8216bis'
  | 'Apple HLS'
  | 'Dolby Vision'
  | 'SCTE 214-1';

/** A "shall" is an error, and a "should" a warning. Advice is required by nothing, and never fails a check. */
export type Severity = 'error' | 'warning' | 'advice';

export interface Row<Parameters = unknown, SubjectFacts = never> {
  severity: Severity;
  spec: Spec;
  clause: string;
  /** For a rule that rests on another clause in some inputs. */
  clauseFor?(facts: SubjectFacts): string | undefined;
  /** Those other clauses, and any that ask the same, for the list of rules. */
  otherClauses?: readonly string[];
  parameters: Parameters;
}

type RowFor<R> = R extends Rule<infer On, infer Parameters> ? Row<Parameters, Facts[On]> : never;

/** `false` leaves a rule out. Rules on one subject are checked, and so reported, in the order of their rows. */
export type Table = { [R in KnownRule as R['id']]?: RowFor<R> | false };

/** The options of a job that a table can depend on. */
export interface TableOptions {
  hdrWcgIdc?: HdrWcgIdc;
  timingDescriptor?: boolean;
  sampleEntry?: 'hvc1' | 'hev1';
  colour?: ColourDescription;
  /** It has a key only for a message that is given. */
  hdrSei?: HdrSei;
  dolbyVision?: boolean;
}

type MakeRow = <Parameters = undefined>(clause: string, parameters?: Parameters) => Row<NoInfer<Parameters>>;

/** The functions that make rows which rest on one specification. */
export function rowsOf(spec: Spec): Record<'shall' | 'should' | 'advise', MakeRow> {
  const make =
    (severity: Severity): MakeRow =>
    <Parameters>(clause: string, parameters?: Parameters) => ({
      severity,
      spec,
      clause,
      parameters: parameters as Parameters,
    });
  return { shall: make('error'), should: make('warning'), advise: make('advice') };
}

/** `base` with more rows. A row for a rule that `base` has takes the place of the old one. */
export function extend(base: Table, rows: Table): Table {
  const table: Record<string, unknown> = {};
  for (const id in base) if (!Object.hasOwn(rows, id)) table[id] = base[id as keyof Table];
  return Object.assign(table, rows);
}
