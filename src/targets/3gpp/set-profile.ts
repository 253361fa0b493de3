/** TS 26.116 5.x.4: what an operation point asks of the attributes of an Adaptation Set. */

import { hexByte } from '../../bits/bytes.ts';
import { type Codecs, MODE_LEVELS, realLevel } from '../../presentation/codecs.ts';
import type { SetSignalling } from '../../presentation/dash/signalling.ts';
import type { SetProfile } from '../../rules/dash/facts.ts';
import { largestOf } from '../../rules/dash/set-values.ts';
import { MAIN } from '../../video/hevc/profile-tier-level.ts';
import { levelOf } from '../../video/levels.ts';
import {
  allowsHdr,
  findOperationPoint,
  type OperationPoint,
  operatingMode,
  operationPoint,
  URN_PREFIX,
} from './operation-points.ts';

/** The progressive, non-packed and frame-only flags, which every HEVC string of clause 5 has. */
const CONSTRAINTS = 0xb0;

const profiles = new Map<OperationPoint, SetProfile>();

/** The same object each time, so that claims can be compared by identity. */
export function setProfileOf(op: OperationPoint): SetProfile {
  const profile = profiles.get(op) ?? {
    name: op.name,
    urn: URN_PREFIX + op.name,
    isNamedBy: (text) => /^urn:/i.test(text) && findOperationPoint(text) === op,
    maxSizes: op.maxSizes,
    essentialColour: allowsHdr(op),
    codecsFor: (entry) => clauseCodecs(op, entry),
    allowsCodecs: (set, codecs) => allowsCodecs(op, set, codecs),
    describeCodecs: (entry = op.codec === 'hevc' ? 'hvc1' : 'avc1') =>
      clauseCodecs(op, entry) ?? `${entry}.2.4.L${op.maxLevelIdc}.B0 or a lower level`,
    excludes: op.hdr === 'HLG' ? sdrCounterpartOf(op) : undefined,
  };
  profiles.set(op, profile);
  return profile;
}

/** 5.9.4 and 5.10.4: the operation point that a set must not claim when it sends HLG as transfer 14. */
export function sdrCounterpartOf({ name }: OperationPoint): SetProfile {
  return setProfileOf(operationPoint(name.replace('-HDR-HLG', '')));
}

/** The one string that a clause gives; absent where it gives one for each operating mode. */
function clauseCodecs(op: OperationPoint, entry: string): string | undefined {
  if (op.hdr) return undefined;
  if (op.codec === 'avc') return `${entry}.${hexByte(op.profileIdc)}00${hexByte(op.maxLevelIdc)}`;
  return `${entry}.${op.profileIdc}.${op.profileIdc === MAIN ? 2 : 4}.L${op.maxLevelIdc}.${hexByte(CONSTRAINTS)}`;
}

function allowsCodecs(op: OperationPoint, set: SetSignalling, codecs: Codecs | undefined): boolean {
  if (codecs?.codec !== op.codec || codecs.profileIdc !== op.profileIdc || codecs.highTier) return false;
  if (!/^(hvc1|hev1|avc1|avc3)$/.test(codecs.entry)) return false;
  if (op.codec === 'avc') return realLevel(codecs) === op.maxLevelIdc && (codecs.constraints & 0x0f) === 0;
  if (codecs.constraints !== CONSTRAINTS || realLevel(codecs) > op.maxLevelIdc) return false;
  if (!op.hdr) return codecs.levelIdc === op.maxLevelIdc;
  const mode = operatingMode(op, largestOf(set, 'height'), largestOf(set, 'frameRate'));
  return MODE_LEVELS.includes(codecs.levelIdc)
    ? realLevel(codecs) >= (mode?.levelIdc ?? 0)
    : levelOf('hevc', codecs.levelIdc) !== undefined;
}
