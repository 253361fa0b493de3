/** TS 26.116 5.x.4: what an operation point asks of the attributes of an Adaptation Set. */

import { hexByte } from '../../bits/bytes.ts';
import type { SetProfile } from '../../manifests/dash/rules/facts.ts';
import { largestOf } from '../../manifests/dash/rules/set-values.ts';
import type { SetSignalling } from '../../manifests/dash/signalling.ts';
import { type Codecs, MODE_LEVELS, realLevel } from '../../media/codec-strings.ts';
import type { OperationPoint } from '../../pass/operation-points.ts';
import { CODECS } from '../../video/codec.ts';
import { MAIN } from '../../video/hevc/profile-tier-level.ts';
import { levelOf } from '../../video/levels.ts';
import { allowsHdr, findOperationPoint, operatingMode, operationPoint, URN_PREFIX } from './operation-points.ts';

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
    codecsFor: (entry, set) => clauseCodecs(op, entry, set),
    allowsCodecs: (set, codecs) => allowsCodecs(op, set, codecs),
    describeCodecs: (set, entry = CODECS[op.codec].entries.plain.outOfBand) =>
      clauseCodecs(op, entry, set) ?? `${entry}.2.4.L${op.maxLevelIdc}.B0 or a lower level`,
    excludes: op.hdr === 'HLG' ? sdrCounterpartOf(op) : undefined,
  };
  profiles.set(op, profile);
  return profile;
}

/** 5.9.4 and 5.10.4: the operation point that a set must not claim when it sends HLG as transfer 14. */
export function sdrCounterpartOf({ name }: OperationPoint): SetProfile {
  return setProfileOf(operationPoint(name.replace('-HDR-HLG', '')));
}

/** Whether Table 5.2 (UHD HDR) applies. Unlike Table 5.1, it does not allow a lower level to be stated. */
const hasTable52 = (op: OperationPoint): boolean => op.hdr !== undefined && op.maxLevelIdc > 123;

/** Table 5.2 gives 143 up to 30 Hz, which is no level. The lowest real one above that is 5. */
function uhdLevel(set: SetSignalling): number {
  return largestOf(set, 'frameRate') > 30.001 ? 153 : 150;
}

/** The one string that a clause gives for the set; absent where it allows a lower level. */
function clauseCodecs(op: OperationPoint, entry: string, set: SetSignalling): string | undefined {
  if (op.hdr && !hasTable52(op)) return undefined;
  if (op.codec === 'avc') return `${entry}.${hexByte(op.profileIdc)}00${hexByte(op.maxLevelIdc)}`;
  const levelIdc = op.hdr ? uhdLevel(set) : op.maxLevelIdc;
  return `${entry}.${op.profileIdc}.${op.profileIdc === MAIN ? 2 : 4}.L${levelIdc}.${hexByte(CONSTRAINTS)}`;
}

function allowsCodecs(op: OperationPoint, set: SetSignalling, codecs: Codecs | undefined): boolean {
  if (codecs?.codec !== op.codec || codecs.profileIdc !== op.profileIdc || codecs.highTier) return false;
  if (!/^(hvc1|hev1|avc1|avc3)$/.test(codecs.entry)) return false;
  if (op.codec === 'avc') return realLevel(codecs) === op.maxLevelIdc && (codecs.constraints & 0x0f) === 0;
  if (codecs.constraints !== CONSTRAINTS || realLevel(codecs) > op.maxLevelIdc) return false;
  if (!op.hdr) return codecs.levelIdc === op.maxLevelIdc;
  if (hasTable52(op)) return [143, uhdLevel(set), op.maxLevelIdc].includes(codecs.levelIdc);
  const mode = operatingMode(op, largestOf(set, 'height'), largestOf(set, 'frameRate'));
  return MODE_LEVELS.includes(codecs.levelIdc)
    ? realLevel(codecs) >= (mode?.levelIdc ?? 0)
    : levelOf('hevc', codecs.levelIdc) !== undefined;
}
