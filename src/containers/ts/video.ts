/** `fix` for the access units of a transport stream. */

import type { Notifier } from '../../events.ts';
import type { StreamSetting } from '../../pass/access-unit-fixer.ts';
import { fixAccessUnit } from '../../pass/access-unit-fixer.ts';
import type { Settings } from '../../pass/settings.ts';
import { MisleadingOpening } from '../../pass/survey.ts';
import { examineHdrMetadata } from '../../pass/video-options.ts';
import { warnOfOverwrite } from '../../pass/video-warnings.ts';
import type { Target } from '../../targets/target.ts';
import { isRap } from '../../video/access-unit.ts';
import type { Codec } from '../../video/nal.ts';
import { disproofOfSps, StreamEvidence } from './check/stream-evidence.ts';
import { STREAM_TYPE } from './psi/pmt.ts';
import type { OpenVideoEdits } from './rewrite/video-editor.ts';

/** Whether the target edits more than the carriage of this codec. */
export function editsBitstream(target: Target, codec: Codec): boolean {
  return (
    target.requests.edits('format', 'prefixSei') || target.rulesToFix(codec).edits('format', 'vps', 'accessUnit', 'rap')
  );
}

/** `byPid` gains what is known of each stream, since its descriptors have to be true of the SPS as that is written. */
export function videoFixer(
  settings: Settings,
  target: Target,
  notifier: Notifier,
  byPid: Map<number, StreamEvidence>,
): OpenVideoEdits {
  return (stream) => {
    const { codec, pid } = stream;
    const rules = target.rulesToFix(codec);
    const evidence = new StreamEvidence(codec, target, settings.survey?.pids.get(pid));
    byPid.set(pid, evidence);
    const inBitstream = editsBitstream(target, codec);
    let offset = 0;
    let sawFormat = false;
    const setting: StreamSetting = {
      requests: target.requests,
      rules,
      parameterSets: evidence.parameterSets,
      outOfBand: stream.type === STREAM_TYPE.hevcSubset,
      inForce: () => stream.accessUnits.sets.all(),
      report: ({ change, rule }) => notifier.change('bitstream', `PID ${pid}: ${change}`, { pid, offset }, rule),
    };
    return (accessUnit) => {
      const fixes =
        codec === 'hevc'
          ? [...rules.fixes('tsAccessUnit', { pid, accessUnit }), ...rules.fixes('prefixSei', { accessUnit })]
          : [];
      if (fixes.length === 0 && !inBitstream) return [];
      offset = accessUnit.first.start;
      const { format } = accessUnit;
      // The SEI that tells HLG from SDR comes with a random access point.
      if (format && !sawFormat && isRap(accessUnit)) {
        sawFormat = true;
        examineHdrMetadata(format, target, { settings, notifier, subject: `PID ${pid}`, at: { pid, offset } });
      }
      evidence.next(accessUnit, stream);
      if (evidence.disproved) throw new MisleadingOpening(disproofOfSps(pid, evidence.disproved));
      setting.parameterSets = evidence.parameterSets;
      warnOfOverwrite(accessUnit, setting.parameterSets, notifier, { pid, offset });
      return fixAccessUnit(accessUnit, fixes, setting);
    };
  };
}
