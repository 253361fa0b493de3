/** The conditions of the T-STD, for a single layer (2.17.2) and for temporal layers (2.17.3). */

import { rule, type Violation, violation } from '../../../rules/rule.ts';
import type { AccessUnitTransit } from '../tstd/decoder.ts';
import { NAL_TO_VCL } from '../tstd/parameters.ts';
import { TB_BUSY_SECONDS, TB_BYTES } from '../tstd/transport-buffer.ts';

const MAX_DELAY = 10;
const MAX_STILL_DELAY = 60;
/** Less than a tick of the 90 kHz clock is no difference. */
const TICK = 1 / 90_000;

const kbit = (bits: number): string => `${Math.floor(bits / 1000)}k`;
/** The buffers are sized for whole NAL streams; a hint keeps an encoder to the lower limit of the VCL. */
const vclKbit = (nalBits: number): string => kbit(nalBits / NAL_TO_VCL);

/** Returns a violation if `excess` is above the rounding error. `say` words the message, given the amount. */
function over(
  transit: AccessUnitTransit,
  excess: number,
  unit: 'bytes' | 's' | 'pictures',
  say: (amount: string) => string,
  hint: (transit: AccessUnitTransit) => string,
): Violation | false {
  if (!(excess > (unit === 's' ? TICK : 1e-3))) return false;
  const text = `${unit === 's' ? +excess.toPrecision(3) : Math.ceil(excess)} ${unit}`;
  const message = `PID ${transit.layer.pid} at ${Math.max(0, transit.arrival).toFixed(3)} s: ${say(text)}`;
  return violation(message, { hint: hint(transit), amount: { value: excess, text } });
}

function slowerMultiplex({ parameters, packetRate }: AccessUnitTransit): string {
  return `its packets arrive at up to ${kbit(packetRate)}bit/s: multiplex with -muxrate ${kbit(parameters.rx)} or less, or encode at a higher level`;
}

function shorterDelay({ parameters, ebSize }: AccessUnitTransit): string {
  return `lower -muxdelay, so that less than ${kbit(ebSize * 8)}bit of video is sent ahead, or encode with -maxrate ${vclKbit(parameters.rx)} or less`;
}

export const tbOverflow = rule({
  id: 'tstd/tb-overflow',
  on: 'bufferTransit',
  summary: 'The transport buffer does not overflow.',
  check({ transit }) {
    const say = (by: string): string => `TB overflows its ${TB_BYTES} bytes by ${by}`;
    return over(transit, transit.tbPeak - TB_BYTES, 'bytes', say, slowerMultiplex);
  },
});

export const tbEmpties = rule({
  id: 'tstd/tb-empties',
  on: 'bufferTransit',
  summary: 'The transport buffer is empty at least once a second.',
  check({ transit }) {
    const say = (by: string): string => `TB goes ${by} longer than a second without being empty`;
    return over(transit, transit.tbBusy - TB_BUSY_SECONDS, 's', say, slowerMultiplex);
  },
});

export const mbOverflow = rule({
  id: 'tstd/mb-overflow',
  on: 'bufferTransit',
  summary: 'The multiplexing buffer does not overflow.',
  check({ transit }) {
    const { mbPeak, parameters } = transit;
    const say = (by: string): string => `MB overflows its ${Math.floor(parameters.mbSize)} bytes by ${by}`;
    return over(transit, mbPeak - parameters.mbSize, 'bytes', say, shorterDelay);
  },
});

export const ebOverflow = rule({
  id: 'tstd/eb-overflow',
  on: 'bufferTransit',
  summary: 'The elementary stream buffer does not overflow, and every access unit fits in it.',
  check({ transit }) {
    const { ebPeak, size, ebSize, parameters } = transit;
    const say = (by: string): string => `EB overflows its ${Math.floor(ebSize)} bytes by ${by}`;
    const hint = (): string => `encode again with -maxrate ${vclKbit(parameters.rx)} -bufsize ${vclKbit(ebSize * 8)}`;
    return over(transit, Math.max(ebPeak, size) - ebSize, 'bytes', say, hint);
  },
});

export const ebUnderflow = rule({
  id: 'tstd/eb-underflow',
  on: 'bufferTransit',
  summary: 'Each access unit is whole in the elementary stream buffer at its decode time, unless the HRD is low-delay.',
  applies: ({ transit }) => !transit.parameters.lowDelay,
  check({ transit }) {
    const late = transit.completeAt - transit.decodeTime;
    const hint = (): string =>
      `raise -muxdelay by ${Math.ceil(late * 100) / 100} s or more, raise -muxrate, or encode with a lower -maxrate and -bufsize`;
    const say = (by: string): string => `EB underflows: an access unit is complete ${by} after its decode time`;
    return over(transit, late, 's', say, hint);
  },
});

export const hrdSchedule = rule({
  id: 'tstd/hrd-schedule',
  on: 'bufferTransit',
  summary: 'With hrd_management_valid_flag, bytes reach the multiplexing buffer in time for the HRD schedule.',
  applies: ({ transit }) => transit.behindSchedule !== undefined,
  check({ transit }) {
    const say = (by: string): string => `bytes reach MB ${by} after the HRD schedule moves them on`;
    const hint = 'raise -muxdelay to at least the VBV buffer size over its rate, or clear hrd_management_valid_flag';
    return over(transit, transit.behindSchedule ?? 0, 's', say, () => hint);
  },
});

export const delay = rule({
  id: 'tstd/delay',
  on: 'bufferTransit',
  summary: `No byte waits more than ${MAX_DELAY} s to be decoded, or ${MAX_STILL_DELAY} s in a still picture.`,
  check({ transit }) {
    const { accessUnit, decodeTime, arrival } = transit;
    const limit = accessUnit.still === false ? MAX_DELAY : MAX_STILL_DELAY;
    const say = (by: string): string => `an access unit waits ${by} longer than the ${limit} s allowed`;
    return over(transit, decodeTime - arrival - limit, 's', say, () => 'multiplex with a lower -muxdelay, such as 0.7');
  },
});

export const dpbOverflow = rule({
  id: 'tstd/dpb-overflow',
  on: 'dpb',
  summary: "The decoded picture buffer holds no more pictures than the level's MaxDpbSize.",
  applies: ({ pictures }) => pictures > 0,
  check({ transit, pictures }) {
    const { dpbSize } = transit.parameters;
    const say = (by: string): string => `the DPB overflows its ${dpbSize} pictures by ${by}`;
    const hint = 'bring PTS nearer to DTS, or encode with fewer reference frames (-refs) and B-frames (-bf)';
    return over(transit, pictures - dpbSize, 'pictures', say, () => hint);
  },
});
