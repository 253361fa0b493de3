import { MAIN_10 } from '../../video/hevc/profile-tier-level.ts';
import type { RepairPolicy } from '../../video/sps-repair.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { isListedSize, type OperationPoint } from './operation-points.ts';

/** The repairs that TS 26.116 calls for. Main becomes Main 10 only for an operation point that the user names. */
export function conformingPolicy(op: OperationPoint | undefined, colour?: ColourDescription): RepairPolicy {
  return { colour, conform: { main10: op?.profileIdc === MAIN_10, squareSamples: isListedSize, constantRate: true } };
}
