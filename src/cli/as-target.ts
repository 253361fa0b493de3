/** `inspect --as-target`. */

import { type InspectOptions, readingSettingsOf } from '../engine/options.ts';
import { HevcSignalError } from '../errors.ts';
import { runCheck } from '../jobs/check.ts';
import { subjectOf } from '../media/video-info.ts';
import { list } from '../phrases.ts';
import type { Source, StandardInput } from '../storage/input.ts';
import { ANY_VIDEO, targetFromVideo } from '../targets/file/from-video.ts';
import { print, progressBar, say } from './terminal.ts';

/** The input is checked too, so that the user learns now, and not at the gate, if it fails its own target. */
export async function printTarget(source: Source | StandardInput, options: InspectOptions): Promise<void> {
  const settings = readingSettingsOf({ ...options, target: ANY_VIDEO });
  const { report } = await runCheck(source, settings, { onProgress: progressBar() });
  const unread = report.findings.filter(({ spec }) => spec === 'Target file');
  const others = report.findings.filter((finding) => !unread.includes(finding));
  const target = targetFromVideo(report.video);
  if (!target) {
    const why = report.notes[0] ?? others.find(({ fixable }) => !fixable)?.message;
    const problem = 'no HEVC or H.264 video can be read, so there is nothing to make a target from';
    throw new HevcSignalError('UNSUPPORTED_INPUT', why ? `${problem}; ${why}` : problem);
  }
  print(JSON.stringify(target, null, 2));
  const warn = (message: string): void => say(`warning: ${message}`, report.input);
  if (unread.length > 0)
    warn(
      `the target says nothing of video that is not read: ${list([...new Set(unread.map(({ at }) => subjectOf(at)))])}`,
    );
  const broken = [...new Set(others.flatMap(({ rule, severity }) => (severity === 'error' ? rule : [])))];
  if (broken.length > 0)
    warn(`it fails the target, as it fails generic, by ${list(broken)}; fix it, or lower their severity under "rules"`);
}
