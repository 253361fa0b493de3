/** H.222.0 2.6.97 and 2.6.98: the HEVC timing and HRD descriptor. */
import type { BitReader } from '../../../bits/reader.ts';
import { BitWriter } from '../../../bits/writer.ts';
import type { Timing } from '../../../video/vui.ts';
import { SYSTEM_CLOCK_HZ } from '../packet/clock.ts';
import { descriptorKind } from './descriptor.ts';

export interface TimeBase {
  /** time_scale is n / k times the system clock. */
  n: number;
  k: number;
  numUnitsInTick: number;
}

export interface HevcTimingDescriptor {
  hrdManagementValid: boolean;
  timeBase?: TimeBase;
}

const AT_90_KHZ = { n: 1, k: 300 };

export const hevcTimingDescriptor = descriptorKind<HevcTimingDescriptor>({
  name: 'HEVC timing and HRD descriptor',
  extensionTag: 3,

  read(bits) {
    const hrdManagementValid = bits.flag('hrd_management_valid_flag');
    // Later editions use these bits, so they are written as ones and never checked.
    bits.skip(6, 'reserved');
    const timeBase = bits.flag('picture_and_timing_info_present_flag') ? readTimeBase(bits) : undefined;
    return { hrdManagementValid, timeBase };
  },

  write({ hrdManagementValid, timeBase }) {
    const bits = new BitWriter()
      .flag(hrdManagementValid)
      .reserved(6)
      .flag(timeBase !== undefined);
    if (!timeBase) return bits.finish();
    const at90kHz = timeBase.n === AT_90_KHZ.n && timeBase.k === AT_90_KHZ.k;
    bits.flag(at90kHz).reserved(7);
    if (!at90kHz) bits.u(32, timeBase.n).u(32, timeBase.k);
    return bits.u(32, timeBase.numUnitsInTick).finish();
  },
});

function readTimeBase(bits: BitReader): TimeBase {
  const at90kHz = bits.flag('90kHz_flag');
  bits.skip(7, 'reserved');
  const ratio = at90kHz ? AT_90_KHZ : { n: bits.u(32, 'N'), k: bits.u(32, 'K') };
  return { ...ratio, numUnitsInTick: bits.u(32, 'num_units_in_tick') };
}

export function timeBaseOf({ timeScale, numUnitsInTick }: Timing): TimeBase {
  const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
  const divisor = gcd(timeScale, SYSTEM_CLOCK_HZ);
  return { n: timeScale / divisor, k: SYSTEM_CLOCK_HZ / divisor, numUnitsInTick };
}

export function matchesTiming({ n, k, numUnitsInTick }: TimeBase, timing: Timing): boolean {
  const sameScale = k > 0 && BigInt(n) * BigInt(SYSTEM_CLOCK_HZ) === BigInt(timing.timeScale) * BigInt(k);
  return sameScale && numUnitsInTick === timing.numUnitsInTick;
}
