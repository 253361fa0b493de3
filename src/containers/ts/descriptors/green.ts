/** H.222.0 2.6.104: the green extension descriptor. We read its syntax as having no second tag after the extension tag. */
import { type BitReader, repeat } from '../../../bits/reader.ts';
import { BitWriter } from '../../../bits/writer.ts';
import { descriptorKind } from './descriptor.ts';

/** The static green metadata. Each list has at most three values of 16 bits. */
export interface GreenStatic {
  constantBacklightVoltageTimeIntervals: number[];
  maxVariations: number[];
}

export const greenDescriptor = descriptorKind<GreenStatic>({
  name: 'green extension descriptor',
  extensionTag: 7,

  read: (bits) => ({
    constantBacklightVoltageTimeIntervals: readList(bits, 'constant_backlight_voltage_time_interval'),
    maxVariations: readList(bits, 'max_variation'),
  }),

  write({ constantBacklightVoltageTimeIntervals, maxVariations }) {
    const bits = new BitWriter();
    for (const list of [constantBacklightVoltageTimeIntervals, maxVariations]) {
      bits.u(2, list.length).reserved(6);
      for (const value of list) bits.u(16, value);
    }
    return bits.finish();
  },
});

function readList(bits: BitReader, field: string): number[] {
  const count = bits.u(2, `num_${field}s`);
  bits.skip(6, 'reserved');
  return repeat(count, () => bits.u(16, field));
}
