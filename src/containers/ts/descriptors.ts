/** `fix` for the descriptors of a PMT. */

import { refuseIf } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { refusalOfColour, refusalOfDolbyVision } from '../../pass/option-refusals.ts';
import type { ParameterSetFixer } from '../../pass/parameter-set-fixer.ts';
import { warnOfDolbyVision } from '../../pass/video-options.ts';
import { Target, type TargetSettings } from '../../targets/target.ts';
import { falseAssertion, PmtPlanner } from './check/pmt-plan.ts';
import { valueIn } from './descriptors/descriptor.ts';
import { dolbyVisionDescriptor } from './descriptors/dolby-vision.ts';
import { STREAM_TYPE } from './psi/pmt.ts';
import type { KnownStream } from './signalling/describe.ts';
import type { DescribeStreams } from './signalling/descriptor-writer.ts';

export function descriptorFixer(
  notifier: Notifier,
  settings: TargetSettings = { ignore: [] },
  target = new Target(settings, 'fix'),
  editsSps?: (pid: number) => ParameterSetFixer | undefined,
): DescribeStreams {
  const planner = new PmtPlanner(target, editsSps);
  return (pmt, facts, offset) => {
    for (const stream of planner.streamsOf(pmt, facts)) examineOptions(stream, settings, notifier, offset);
    return planner.plan(pmt, facts, ({ change, rule }, pid) =>
      notifier.change('descriptor', `PID ${pid}: ${change}`, { pid, offset }, rule),
    );
  };
}

/** Refuses an option that would signal something false, and warns of one that cannot be carried out. */
function examineOptions(stream: KnownStream, settings: TargetSettings, notifier: Notifier, offset: number): void {
  const { hdrWcgIdc, timingDescriptor } = settings;
  const { pid, type, descriptors } = stream.entry;
  const record = valueIn(descriptors, dolbyVisionDescriptor);
  const video = { subject: `PID ${pid}`, formats: [stream.format], frameRate: stream.frameRate, record };
  refuseIf(falseAssertion(stream, hdrWcgIdc) ?? refusalOfColour(settings, video));
  if (type === STREAM_TYPE.hevc) {
    refuseIf(refusalOfDolbyVision(settings, video));
    warnOfDolbyVision(record, video, { settings, notifier, subject: video.subject, at: { pid, offset } });
  }
  if (timingDescriptor && !stream.format.sps.vui?.timing) {
    const message = `PID ${pid}: the VUI has no timing information, so no timing descriptor is written`;
    notifier.warning('no-timing', message, { pid, offset });
  }
}
