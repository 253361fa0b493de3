/** The results of `check` and `inspect`, in the shapes that their JSON has. */

import type { GreenInfo } from '../containers/ts/check/green.ts';
import type { VariantInfo } from '../manifests/hls/variant-info.ts';
import type { VideoInfo } from '../media/video-info.ts';
import { type Advice, type Finding, Findings } from '../pass/findings.ts';
import type { Assessment, OperationPointName } from '../pass/operation-points.ts';
import type { Pass } from '../pass/pass.ts';
import { FORMATS, type Format, rulesIn } from '../targets/catalogue.ts';
import { checkRequirements } from '../targets/file/requirements.ts';
import type { TargetName } from '../targets/list.ts';
import type { KnownFormat } from './detect.ts';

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
  /** The built-in target that applied, or that the user's own extends. */
  target: TargetName;
  /** For a target of the user's own: its `name`, or else the path of its file. */
  targetName?: string;
  /** The ids of the ignored rules, which are in neither `passedRules` nor `notExercisedRules`. */
  ignoredRules: string[];
  /** True if there is no error; with `strict`, no warning either. */
  ok: boolean;
  /** The operation points that all the video of the input conforms to. */
  operationPoints: OperationPointName[];
  assessments: Assessment[];
  /** Errors first. */
  findings: Finding[];
  /** Advice never changes `ok`, and its rules are not listed as passed or not exercised. */
  advice: Advice[];
  passedRules: string[];
  notExercisedRules: string[];
}

export function inspectionOf(pass: Pass, input: string): Inspection {
  const { setting, video, extras, notes } = pass;
  return {
    schemaVersion: 1,
    input,
    format: setting.format as Format,
    video,
    green: [],
    ...extras,
    ...extentOf(pass, notes),
  };
}

/** The `notes` and `duration` fields. `outcome` ends the note that says that `--duration` limited the reading. */
function extentOf(
  { settings: { duration } }: Pass,
  notes: string[],
  outcome = '',
): Pick<Inspection, 'duration' | 'notes'> {
  if (duration === undefined) return { notes };
  return { duration, notes: [`--duration limits reading to the first ${duration} s${outcome}`, ...notes] };
}

/** Fails the operation point if no video could be read, so that an unread input does not pass. */
function checkVideoPresent({ target, findings, video, hasOtherVideo }: Pass): void {
  const point = target.given ?? (hasOtherVideo ? target.points[0] : undefined);
  const isRead = video.some(({ width, pictures }) => width !== null && pictures > 0);
  if (!point) return;
  const why = video.length === 0 ? 'no HEVC or H.264 video has been read' : 'no picture of the video can be read';
  const outcome = new Findings(target.candidate(point).rules);
  outcome.check('videoRead', { lack: isRead ? undefined : why }, {});
  findings.absorb(outcome);
}

export function reportOf(pass: Pass, input: string): Report {
  const { settings, target, video, extras, notes, isPartial } = pass;
  const format = FORMATS.find(({ name }) => name === pass.setting.format) as KnownFormat;
  const assessments = pass.assessments.map((assessment) =>
    settings.duration === undefined ? assessment : { ...assessment, meets: [], receivers: [] },
  );
  const { caveat, amendments } = target.definition;
  checkVideoPresent(pass);
  checkRequirements(pass);
  pass.findings.withdrawOptions((options) => pass.refusesOption(options));
  if (pass.refusal) pass.findings.withdrawFixes(`fix refuses this input: ${pass.refusal}`);
  const { exercised, advice, errorsAndWarnings } = pass.findings;
  const findings = errorsAndWarnings.sort((a, b) => +(b.severity === 'error') - +(a.severity === 'error'));
  const rules = rulesIn(format.groups(pass))
    .map(({ id }) => id)
    .concat(target.required)
    .filter((id) => target.requires(id));
  return {
    schemaVersion: 1,
    input,
    format: format.name,
    target: target.definition.name as TargetName,
    ...(amendments && { targetName: amendments.name }),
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
    green: [],
    ...extras,
    ...extentOf(
      pass,
      caveat ? [...notes, caveat] : notes,
      ', so the rest is unchecked and no operation point is claimed',
    ),
  };
}
