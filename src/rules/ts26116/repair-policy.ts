import type { VideoFormat } from '../../video/format.ts';
import { MAIN, MAIN_10 } from '../../video/hevc/profile-tier-level.ts';
import type { Sps } from '../../video/parameter-sets.ts';
import { ParameterSetRepairer, type RepairPolicy } from '../../video/sps-repair.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { Findings } from '../findings.ts';
import { allowsHdr, isListedSize, type OperationPoint } from './operation-points.ts';
import { sequenceRules } from './sequence.ts';
import { vuiRules } from './vui.ts';

/** Whether Main video, which has 8 bits, can ever meet it by being relabelled as Main 10. */
export function takesRelabelledMain(op: OperationPoint | undefined): op is OperationPoint {
  return op?.profileIdc === MAIN_10 && op.bitDepths.includes(8);
}

/**
 * The repairs that TS 26.116 calls for. Main 10 shuts out decoders that have only Main, so it is written only for an
 * operation point that the user names, and only in an SPS that then meets it.
 */
export function conformingPolicy(op: OperationPoint | undefined, colour?: ColourDescription): RepairPolicy {
  const conform = { sdr: op !== undefined && !allowsHdr(op), squareSamples: isListedSize, constantRate: true };
  const trial = new ParameterSetRepairer('hevc', { colour, conform: { ...conform, main10: () => true } });
  let latest: { sps: Sps; meets: boolean } | undefined;
  const main10 = (sps: Sps): boolean => {
    if (!takesRelabelledMain(op) || sps.codec !== 'hevc' || sps.profileIdc !== MAIN) return false;
    if (latest?.sps !== sps) {
      const format: VideoFormat = { sps, hdr10Plus: false, dolbyVision: false, framePacking: false };
      const findings = new Findings();
      findings.judgeIn(op, [...sequenceRules, ...vuiRules], trial.repairedFormat(format), {});
      latest = { sps, meets: findings.errors.length === 0 };
    }
    return latest.meets;
  };
  return { colour, conform: { ...conform, main10 } };
}
