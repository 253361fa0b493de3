/** `fix` for the descriptors of a PMT. */

import { ParameterSetFixer } from '../../analysis/parameter-set-fixer.ts';
import { HevcSignalError } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import type { PmtEdit } from '../../rules/ts/facts.ts';
import { applyFixes, type RuleFix } from '../../targets/rule-set.ts';
import { Target, type TargetSettings } from '../../targets/target.ts';
import { valueIn } from '../../ts/descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../../ts/descriptors/hevc-video.ts';
import { type KnownStream, knownStreams } from '../../ts/signalling/describe.ts';
import type { DescribeStreams } from '../../ts/signalling/descriptor-writer.ts';
import type { HevcFormat } from '../../ts/signalling/facts.ts';
import { bitDepthTooLowFor, hdrWcgReason } from '../../video/dynamic-range.ts';

/** The descriptors follow the SPS as it is written, with the edits of the target. */
export function descriptorFixer(
  notifier: Notifier,
  settings: TargetSettings = { ignore: [] },
  target = new Target(settings, 'ts', 'fix'),
): DescribeStreams {
  const rules = target.rulesToFix('hevc');
  const parameterSets = new ParameterSetFixer('hevc', [target.requests, rules]);
  return (original, facts, offset) => {
    let pmt = original;
    for (const known of knownStreams(original, facts)) {
      const { pid } = known.entry;
      const stream = { ...known, format: parameterSets.fixedFormat(known.format) as HevcFormat };
      examineOptions(known, settings, notifier, offset);
      const offered = (): RuleFix<PmtEdit>[] => {
        const stated = valueIn(stream.entry.descriptors, hevcVideoDescriptor);
        return [
          ...rules.fixes('pmtStream', { ...stream, pmt }),
          ...(stated ? rules.fixes('videoDescriptor', { ...stream, stated }) : []),
          ...target.requests.fixes('pmtStream', { ...stream, pmt }),
        ];
      };
      applyFixes(offered, ({ edit, change, rule }) => {
        const before = stream.entry;
        stream.entry = { ...before, descriptors: edit.descriptors ?? before.descriptors };
        const streams = pmt.streams.map((entry) => (entry === before ? stream.entry : entry));
        pmt = { ...pmt, descriptors: edit.programDescriptors ?? pmt.descriptors, streams };
        notifier.change('descriptor', `PID ${pid}: ${change}`, { pid, offset }, rule);
      });
    }
    return pmt;
  };
}

/** Refuses an option that would signal something false, and warns of one that cannot be carried out. */
function examineOptions(
  { entry: { pid }, format }: KnownStream,
  { hdrWcgIdc, timingDescriptor }: TargetSettings,
  notifier: Notifier,
  offset: number,
): void {
  if (hdrWcgIdc !== undefined && bitDepthTooLowFor(hdrWcgIdc, format.sps)) {
    const problem = `HDR_WCG_idc ${hdrWcgIdc} needs 10 bits (H.222.0 2.6.96), and PID ${pid} is ${hdrWcgReason(format)}`;
    throw new HevcSignalError('REFUSED', `${problem}; leave out --hdr-wcg-idc`);
  }
  if (timingDescriptor && !format.sps.vui?.timing) {
    const message = `PID ${pid}: the VUI has no timing information, so no timing descriptor is written`;
    notifier.warning('no-timing', message, { pid, offset });
  }
}
