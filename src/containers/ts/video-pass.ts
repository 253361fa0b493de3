/** The pass over the access units of a PID. The rules run at each one's first slice, when its edits are due. */

import { askOfAccessUnit, editsOf } from '../../pass/access-unit.ts';
import type { Ask, Pass } from '../../pass/pass.ts';
import type { Target } from '../../pass/target.ts';
import { examineHdrMetadata, warnOfOverwrite } from '../../pass/video-options.ts';
import type { RuleFix } from '../../rules/rule-set.ts';
import { fixesIn } from '../../rules/rule-set.ts';
import { isRap } from '../../video/access-unit.ts';
import type { Codec } from '../../video/codec.ts';
import type { ParameterSet } from '../../video/parameter-sets.ts';
import { STREAM_TYPE } from './psi/pmt.ts';
import type { OpenVideoEdits } from './rewrite/video-editor.ts';
import { disproofOfSps, StreamEvidence } from './stream-evidence.ts';

/** Whether the target or the options edit this codec's bitstream, beyond what H.222.0 asks of its carriage. */
export function editsBitstream(target: Target, codec: Codec): boolean {
  return (
    target.requests.edits('format', 'prefixSei') || target.rulesToFix(codec).edits('format', 'vps', 'accessUnit', 'rap')
  );
}

/** Creates the source of each video stream's edits, and stores the stream's evidence in `byPid`. */
export function videoEdits(pass: Pass, byPid: Map<number, StreamEvidence>): OpenVideoEdits {
  const { target, notifier, findings, writes, setting } = pass;
  return (stream) => {
    const { codec, pid } = stream;
    const rules = target.rulesToFix(codec);
    const evidence = new StreamEvidence(codec, target, pass.settings.survey?.pids.get(pid));
    byPid.set(pid, evidence);
    const inBitstream = editsBitstream(target, codec);
    // The bitstream rules give only their edits here. BitstreamChecker records their findings, which need whole access
    // units in decode order across all layers.
    const askForEdits: Ask = (subject, facts) => rules.fixes(subject, facts);
    const ask: Ask = writes ? askForEdits : (subject, facts, at) => fixesIn(findings.check(subject, facts, at));
    const inForce = (): ParameterSet[] => stream.accessUnits.sets.all();
    let sawFormat = false;
    return (accessUnit) => {
      const at = { offset: accessUnit.first.start, pid };
      const ofCarriage =
        codec === 'hevc'
          ? ask('tsAccessUnit', { pid, accessUnit }, at).concat(ask('prefixSei', { accessUnit }, at))
          : [];
      if (ofCarriage.length === 0 && !inBitstream) return [];
      const { format } = accessUnit;
      // The SEI that tells HLG from SDR comes with a random access point.
      if (format && !sawFormat && isRap(accessUnit)) {
        sawFormat = true;
        examineHdrMetadata(pass, format, `PID ${pid}`, at);
      }
      evidence.next(accessUnit, stream);
      const { disproved, parameterSets } = evidence;
      // The segments of a playlist are not surveyed.
      if (disproved && !pass.refusal)
        pass.startOver(disproofOfSps(pid, disproved), setting.isPiped || setting.isPresentation);
      warnOfOverwrite(pass, accessUnit, parameterSets, at);
      const fixes = askOfAccessUnit(askForEdits, { accessUnit }, stream.type === STREAM_TYPE.hevcSubset, at);
      const report = ({ change, rule }: RuleFix<unknown>): void =>
        notifier.change('bitstream', `PID ${pid}: ${change}`, at, rule);
      const { requests } = target;
      return editsOf(accessUnit, ofCarriage.concat(fixes), { requests, parameterSets, inForce, report });
    };
  };
}
