/** What a PMT becomes under the edits of the rules. `fix` writes it, and `check` asks whether it could. */

import { ParameterSetFixer } from '../../../pass/parameter-set-fixer.ts';
import type { RuleFix } from '../../../rules/rule-set.ts';
import { applyFixes, type RuleSet } from '../../../rules/rule-set.ts';
import type { Target } from '../../../targets/target.ts';
import type { HdrWcgIdc } from '../../../video/dynamic-range.ts';
import { bitDepthTooLowFor, hdrWcgReason } from '../../../video/dynamic-range.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import { baseOf } from '../layers/hierarchy.ts';
import type { Pmt } from '../psi/pmt.ts';
import type { PmtEdit } from '../rules/facts.ts';
import type { KnownStream } from '../signalling/describe.ts';
import { knownStreams } from '../signalling/describe.ts';
import type { HevcFormat, ProgramFacts } from '../signalling/facts.ts';

export class PmtPlanner {
  private readonly requests: RuleSet;
  private readonly rules: RuleSet;
  private readonly editsSps: (pid: number) => ParameterSetFixer;

  /** `editsSps` gives the fixer that the SPS of a PID goes through, where `fix` has one. */
  constructor(target: Target, editsSps?: (pid: number) => ParameterSetFixer | undefined) {
    this.requests = target.requests;
    this.rules = target.rulesToFix('hevc');
    const plain = new ParameterSetFixer('hevc', [this.requests, this.rules]);
    this.editsSps = (pid) => editsSps?.(pid) ?? plain;
  }

  /** With the SPS as it is written, with the edits of the target. */
  streamsOf(pmt: Pmt, facts: ProgramFacts): KnownStream[] {
    return knownStreams(pmt, facts).map((known) => ({
      ...known,
      format: this.editsSps(baseOf(pmt, known.entry)?.pid ?? -1).fixedFormat(known.format) as HevcFormat,
    }));
  }

  plan(original: Pmt, facts: ProgramFacts, onFix?: (fix: RuleFix<PmtEdit>, pid: number) => void): Pmt {
    const { rules, requests } = this;
    let pmt = original;
    for (const stream of this.streamsOf(original, facts)) {
      const offered = (): RuleFix<PmtEdit>[] => {
        const stated = valueIn(stream.entry.descriptors, hevcVideoDescriptor);
        return [
          ...rules.fixes('pmtStream', { ...stream, pmt }),
          ...(stated ? rules.fixes('videoDescriptor', { ...stream, stated }) : []),
          ...requests.fixes('pmtStream', { ...stream, pmt }),
        ];
      };
      applyFixes(offered, (fix) => {
        const before = stream.entry;
        const { programDescriptors = pmt.descriptors, ...ofEntry } = fix.edit;
        stream.entry = { ...before, ...ofEntry };
        const streams = pmt.streams.map((entry) => (entry === before ? stream.entry : entry));
        pmt = { ...pmt, descriptors: programDescriptors, streams };
        onFix?.(fix, before.pid);
      });
    }
    return pmt;
  }
}

/** Why `--hdr-wcg-idc` cannot be signalled for a stream, if it cannot. */
export function falseAssertion({ entry, format }: KnownStream, hdrWcgIdc: HdrWcgIdc | undefined): string | undefined {
  if (hdrWcgIdc === undefined || !bitDepthTooLowFor(hdrWcgIdc, format.sps)) return undefined;
  const problem = `HDR_WCG_idc ${hdrWcgIdc} needs 10 bits (H.222.0 2.6.96), and PID ${entry.pid} is ${hdrWcgReason(format)}`;
  return `${problem}; leave out --hdr-wcg-idc`;
}
