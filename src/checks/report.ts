/** The results of `check` and `inspect`, in the shapes that their JSON has. */
import { listRules } from '../rules/catalogue.ts';
import type { Finding } from '../rules/findings.ts';
import type { OperationPointName } from '../rules/ts26116/operation-points.ts';
import type { Assessment, Dossier, GreenInfo } from './dossier.ts';
import type { VideoInfo } from './video-info.ts';

export type Format = 'ts' | 'mp4' | 'dash' | 'annexb';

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
  /** No error; with `strict`, no warning either. */
  ok: boolean;
  /** Those that all the video of the input conforms to. */
  operationPoints: OperationPointName[];
  assessments: Assessment[];
  /** Errors first. */
  findings: Finding[];
  passedRules: string[];
  notExercisedRules: string[];
}

const GROUPS: Record<Format, string[]> = {
  ts: ['ts', 'tstd', 'green'],
  annexb: ['video'],
  mp4: ['video', 'mp4'],
  dash: ['video', 'mp4', 'dash'],
};

let ruleIds: string[] | undefined;

export function inspectionOf({ video, green, notes }: Dossier, input: string, format: Format): Inspection {
  return { schemaVersion: 1, input, format, video, green, notes };
}

export function reportOf(dossier: Dossier, input: string, format: Format, strict: boolean): Report {
  const { assessments, options, video, green, notes } = dossier;
  const { exercised } = dossier.findings;
  const findings = dossier.findings.all.sort((a, b) => a.severity.localeCompare(b.severity));
  const groups = options.op ? [...GROUPS[format], 'video'] : GROUPS[format];
  ruleIds ??= listRules().map(({ rule }) => rule);
  const rules = ruleIds.filter((id) => groups.includes(id.split('/')[0]));
  return {
    schemaVersion: 1,
    input,
    format,
    ok: !findings.some(({ severity }) => strict || severity === 'error'),
    operationPoints:
      assessments[0]?.meets.filter((name) => assessments.every(({ meets }) => meets.includes(name))) ?? [],
    findings,
    passedRules: rules.filter((id) => exercised.has(id) && !findings.some(({ rule }) => rule === id)),
    notExercisedRules: rules.filter((id) => !exercised.has(id)),
    assessments,
    video,
    green,
    notes,
  };
}
