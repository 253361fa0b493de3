/** A target is a table: for each rule that applies, its severity, its clause and its parameters. */

import type { Facts, Rule } from './rule.ts';

export type Spec =
  | 'H.222.0'
  | 'TS 26.116'
  | 'H.265'
  | 'ISO/IEC 14496-12'
  | 'ISO/IEC 14496-15'
  | 'ISO/IEC 23009-1'
  | 'RFC 8794'
  | 'RFC 9559'
  | 'RFC 8216'
  | 'RFC 8216bis'
  | 'Apple HLS'
  // Dolby's documents are not at hand, so a clause names the document and no section of it.
  | 'Dolby Vision'
  | 'SCTE 214-1'
  // A requirement of the user's own. Its clause is its name.
  | 'Target file';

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
  /** Set if a target file gives `severity`, which then holds even for a violation that is tolerated or only advice. */
  isPinned?: boolean;
  /** Set if a target file has changed the row: the severity by which conformance to an operation point is still judged. */
  specSeverity?: Severity;
}

type RowFor<R> = R extends Rule<infer On, infer Parameters> ? Row<Parameters, Facts[On]> : never;

/** Rows for some of these rules, by their ids. `false` leaves a rule out. The order of the rows does not matter. */
export type TableOf<Rules extends readonly { id: string }[]> = { [R in Rules[number] as R['id']]?: RowFor<R> | false };

export type Table = Partial<Record<string, Row | false>>;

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

/** The parameters of a rule that can also demand what its format leaves optional. */
export const OPTIONAL = { required: false };
export const REQUIRED = { required: true };
