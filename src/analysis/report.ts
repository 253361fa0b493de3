/** The results of `check` and `inspect`, in the shapes that their JSON has. */

import { type RuleGroup, rulesIn } from '../rules/catalogue.ts';
import type { Advice, Finding } from '../targets/findings.ts';
import type { Assessment } from '../targets/findings-by-operation-point.ts';
import type { Format, OperationPointName, TargetName } from '../targets/target.ts';
import type { AnalysisContext, GreenInfo } from './context.ts';
import { checksBitstream } from './ts/bitstream.ts';
import type { VideoInfo } from './video-info.ts';

export type { Format };

export interface Inspection {
  schemaVersion: 1;
  /** The file's name, or `-`. */
  input: string;
  format: Format;
  video: VideoInfo[];
  green: GreenInfo[];
  /** Why something could not be read. */
  notes: string[];
}

export interface Report extends Inspection {
  target: TargetName;
  /** The rules that were neither checked nor listed below. */
  ignoredRules: string[];
  /** No error; with `strict`, no warning either. */
  ok: boolean;
  /** Those that all the video of the input conforms to. */
  operationPoints: OperationPointName[];
  assessments: Assessment[];
  /** Errors first. */
  findings: Finding[];
  /** It never changes `ok`, and its rules are not listed as passed or not exercised. */
  advice: Advice[];
  passedRules: string[];
  notExercisedRules: string[];
}

export function inspectionOf({ format, video, green, notes }: AnalysisContext, input: string): Inspection {
  return { schemaVersion: 1, input, format, video, green, notes };
}

/** The rules that an input of this format can be put to. */
function groupsOf(context: AnalysisContext): RuleGroup[] {
  const groups: Record<Format, RuleGroup[]> = {
    ts: ['ts', 'tstd', 'green', ...(checksBitstream(context) ? (['video'] as const) : [])],
    annexb: ['video'],
    mp4: ['video', 'mp4'],
    dash: ['video', 'mp4', 'dash'],
  };
  return groups[context.format];
}

export function reportOf(context: AnalysisContext, input: string): Report {
  const { assessments, settings, target, format, video, green, notes } = context;
  if (context.refusal) context.findings.withdrawFixes(`fix refuses this input: ${context.refusal}`);
  const { exercised, advice, errorsAndWarnings } = context.findings;
  const findings = errorsAndWarnings.sort((a, b) => a.severity.localeCompare(b.severity));
  const required = new Set(
    target.ruleSets.flatMap(({ all }) => all.flatMap(({ rule, row }) => (row.severity === 'advice' ? [] : rule.id))),
  );
  const rules = rulesIn(groupsOf(context)).flatMap(({ id }) => (required.has(id) ? id : []));
  return {
    schemaVersion: 1,
    input,
    format,
    target: target.name,
    ok: !findings.some(({ severity }) => settings.strict || severity === 'error'),
    operationPoints:
      assessments[0]?.meets.filter((name) => assessments.every(({ meets }) => meets.includes(name))) ?? [],
    findings,
    advice,
    passedRules: rules.filter((id) => exercised.has(id) && !findings.some(({ rule }) => rule === id)),
    notExercisedRules: rules.filter((id) => !exercised.has(id)),
    ignoredRules: [...target.ignored],
    assessments,
    video,
    green,
    notes,
  };
}
