/** `fix` for the access units of a transport stream. */

import type { StreamSetting } from '../../analysis/access-unit-fixer.ts';
import { fixAccessUnit } from '../../analysis/access-unit-fixer.ts';
import { ParameterSetFixer } from '../../analysis/parameter-set-fixer.ts';
import { PictureSpacing } from '../../analysis/ts/spacing.ts';
import type { Notifier } from '../../events.ts';
import type { Target } from '../../targets/target.ts';
import { STREAM_TYPE } from '../../ts/psi/pmt.ts';
import type { OpenVideoEdits } from '../../ts/rewrite/video-editor.ts';
import type { Codec } from '../../video/nal.ts';
import { warnOfOverwrite, warnOfUnevenRate } from '../video-warnings.ts';

/** Whether the target edits more than the carriage of this codec. */
export function editsBitstream(target: Target, codec: Codec): boolean {
  return [target.requests, target.rulesToFix(codec)].some((rules) => rules.edits('format', 'vps', 'accessUnit', 'rap'));
}

export function videoFixer(target: Target, notifier: Notifier): OpenVideoEdits {
  return (stream) => {
    const { codec, pid } = stream;
    const rules = target.rulesToFix(codec);
    const spacing = new PictureSpacing();
    const inBitstream = editsBitstream(target, codec);
    const openFixer = (): ParameterSetFixer => new ParameterSetFixer(codec, [target.requests, rules], spacing.facts);
    let offset = 0;
    const setting: StreamSetting = {
      rules,
      parameterSets: openFixer(),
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
      const { facts } = spacing;
      spacing.next(accessUnit, stream);
      if (spacing.facts !== facts) setting.parameterSets = openFixer();
      if (spacing.varies && setting.parameterSets.declaredFixedRate)
        warnOfUnevenRate(`PID ${pid}`, notifier, { pid, offset });
      warnOfOverwrite(accessUnit, setting.parameterSets, notifier, { pid, offset });
      return fixAccessUnit(accessUnit, fixes, setting);
    };
  };
}
