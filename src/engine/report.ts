/** The results of `check` and `inspect`, in the shapes that their JSON has. */

import { checksBitstream } from '../containers/ts/check/bitstream.ts';
import type { Container } from '../manifests/hls/segment-formats.ts';
import type { VariantInfo } from '../manifests/hls/variant-info.ts';
import type { VideoInfo } from '../media/video-info.ts';
import type { Advice, Finding } from '../pass/findings.ts';
import { Findings } from '../pass/findings.ts';
import type { AnalysisContext, GreenInfo } from '../pass/pass.ts';
import type { Assessment } from '../pass/stream-findings.ts';
import type { OperationPointName } from '../targets/3gpp/operation-points.ts';
import { type RuleGroup, rulesIn } from '../targets/catalogue.ts';
import type { Format, TargetName } from '../targets/target.ts';
import { limitsOf } from '../targets/target.ts';

export type { Format };

export interface Inspection {
  schemaVersion: 1;
  /** The file's name, or `-`. */
  input: string;
  format: Format;
  video: VideoInfo[];
  green: GreenInfo[];
  /** Of an HLS playlist: what each variant states, beside what is measured. */
  variants?: VariantInfo[];
  /** The seconds to which reading was limited, if it was. */
  duration?: number;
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

export function inspectionOf(context: AnalysisContext, input: string): Inspection {
  const { format, video, green, variants, notes } = context;
  return {
    schemaVersion: 1,
    input,
    format,
    video,
    green,
    ...(format === 'hls' && { variants }),
    ...extentOf(context, notes),
  };
}

/** The notes, and how much was read. `outcome` is what follows from its not being all. */
function extentOf(
  { settings: { duration } }: AnalysisContext,
  notes: string[],
  outcome = '',
): Pick<Inspection, 'duration' | 'notes'> {
  if (duration === undefined) return { notes };
  return { duration, notes: [`--duration limits reading to the first ${duration} s${outcome}`, ...notes] };
}

/** The rules that an input of this format can be put to. */
function groupsOf(context: AnalysisContext): RuleGroup[] {
  const groups: Record<Format, RuleGroup[]> = {
    ts: ['ts', 'tstd', 'green', ...(checksBitstream(context) ? (['video'] as const) : [])],
    annexb: ['video'],
    mp4: ['video', 'mp4'],
    dash: ['video', 'mp4', 'dash'],
    hls: ['hls'],
  };
  // Where no segment is read, either container may be there.
  const has = (container: Container): boolean => context.containers.size === 0 || context.containers.has(container);
  if (context.format === 'hls')
    return [...new Set([...groups.hls, ...(has('ts') ? groups.ts : []), ...(has('mp4') ? groups.mp4 : [])])];
  return groups[context.format];
}

/** A gate passes only what it has read. */
function checkVideoPresent({ target, findings, video, hasOtherVideo }: AnalysisContext): void {
  const point = target.given ?? (hasOtherVideo ? target.points[0] : undefined);
  const isRead = video.some(({ width, pictures }) => width !== null && pictures > 0);
  if (!point) return;
  const why = video.length === 0 ? 'no HEVC or H.264 video has been read' : 'no picture of the video can be read';
  const outcome = new Findings(target.candidate(point).rules);
  outcome.check('videoRead', { lack: isRead ? undefined : why }, {});
  findings.absorb(outcome);
}

export function reportOf(context: AnalysisContext, input: string): Report {
  const { settings, target, format, video, green, variants, notes, isPartial } = context;
  const assessments = context.assessments.map((own) =>
    settings.duration === undefined ? own : { ...own, meets: [], receivers: [] },
  );
  const { caveat } = limitsOf(target.name);
  checkVideoPresent(context);
  context.findings.withdrawOptions((options) => context.refusesOption(options));
  if (context.refusal) context.findings.withdrawFixes(`fix refuses this input: ${context.refusal}`);
  const { exercised, advice, errorsAndWarnings } = context.findings;
  const findings = errorsAndWarnings.sort((a, b) => +(b.severity === 'error') - +(a.severity === 'error'));
  const rules = rulesIn(groupsOf(context))
    .map(({ id }) => id)
    .filter((id) => target.requires(id));
  return {
    schemaVersion: 1,
    input,
    format,
    target: target.name,
    ok: !findings.some(({ severity }) => settings.strict || severity === 'error'),
    operationPoints:
      assessments[0]?.meets.filter((name) => !isPartial && assessments.every(({ meets }) => meets.includes(name))) ??
      [],
    findings,
    advice,
    passedRules: rules.filter((id) => exercised.has(id) && !findings.some(({ rule }) => rule === id)),
    notExercisedRules: rules.filter((id) => !exercised.has(id)),
    ignoredRules: [...target.ignored],
    assessments,
    video,
    green,
    ...(format === 'hls' && { variants }),
    ...extentOf(
      context,
      caveat ? [...notes, caveat] : notes,
      ', so the rest is unchecked and no operation point is claimed',
    ),
  };
}
