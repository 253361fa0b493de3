// The promises, over generated streams: any packetisation of sections, PES packets and start codes, and any chunking.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { check, createLayerMergeStream, createLayerSplitStream } from '../../src/index.ts';
import { hex, join, randomFrom } from '../support/bits.js';
import { broken, fixed, RUNS, through } from '../support/run.js';
import {
  clocksOf,
  continuityErrors,
  elementary,
  nalsOf,
  packetsOf,
  pesOf,
  pmtsOf,
  timesOf,
} from '../support/ts-reader.js';
import { framed, mux, pes, VIDEO_PID } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const AUDIO_PID = 0x140;

const layouts = fc.record({
  seed: fc.nat(),
  unitSize: fc.constantFrom(188, 188, 192, 204),
  payloads: fc.constantFrom('full', 'any', 'tiny'),
  cbr: fc.boolean(),
  privateBytes: fc.constantFrom(0, 140, 150, 250),
  tablesEvery: fc.integer({ min: 1, max: 9 }),
  bounded: fc.boolean(),
  ragged: fc.boolean(),
  pesCuts: fc.constantFrom('none', 'none', 'at NAL units', 'anywhere'),
  chunks: fc.array(fc.oneof(fc.integer({ min: 1, max: 400 }), fc.constant(5000)), { minLength: 1, maxLength: 5 }),
});

/** With `ragged`, PES packets begin some bytes ahead of their access units, within the slice before. `pesCuts` says where else they do. */
function build(units, { seed, payloads, cbr, privateBytes, tablesEvery, bounded, ragged, pesCuts }) {
  const random = randomFrom(seed);
  let carried = Buffer.alloc(0);
  const framedUnits = units.map((unit, i) => {
    const nals = unit.nals.map((nal, n) =>
      join(hex(n > 0 && v.typeOf(nal) < 32 && random(2) ? '000001' : '00000001'), nal),
    );
    const own = join(nals);
    const kept = ragged && i < units.length - 1 ? own.length - random(20) : own.length;
    const bytes = join(carried, own.subarray(0, kept));
    const lengths = pesCuts === 'anywhere' ? nals.map(() => 4 + random(40)) : nals.map(({ length }) => length);
    const ends = lengths.map((_, n) => carried.length + lengths.slice(0, n + 1).reduce((sum, length) => sum + length));
    const cuts = pesCuts === 'none' ? [] : ends.filter((end) => end < bytes.length);
    carried = own.subarray(kept);
    return {
      ...unit,
      bytes: bytes.subarray(0, cuts[0]),
      more: cuts.map((from, n) => bytes.subarray(from, cuts[n + 1])),
      pes: { bounded },
      before: (writer) => writer.payload(AUDIO_PID, pes(Buffer.alloc(30, i), { streamId: 0xc0, bounded: true })),
    };
  });
  const size = { full: () => 184, any: () => 2 + random(183), tiny: () => 2 + random(12) }[payloads];
  const descriptors = privateBytes > 0 ? [join(Buffer.of(0xb0, privateBytes), Buffer.alloc(privateBytes))] : [];
  const rate = cbr ? (payloads === 'tiny' ? 12e6 : 1.5e6) : undefined;
  return mux(framedUnits, { rate, size, tablesEvery, streams: [{ descriptors }, { type: 0x0f, pid: AUDIO_PID }] });
}

const unitsOfType = (packets, wanted, pid) => nalsOf(elementary(packets, pid)).filter((unit) => wanted(v.typeOf(unit)));
const audioOf = (packets) => packets.filter(({ pid }) => pid === AUDIO_PID).map(({ bytes }) => bytes.toString('hex'));
const valuesOf = (packets) => clocksOf(packets).map(({ pid, pcr }) => [pid, pcr]);

it('fix is lossless, true, complete and idempotent, whatever the chunks', async () => {
  const options = fc.constantFrom({}, { op: 'h265-Full-HD-HDR' }, { colour: 'bt2100-pq', timingDescriptor: true });
  await fc.assert(
    fc.asyncProperty(layouts, options, async (layout, chosen) => {
      const random = randomFrom(layout.seed);
      const edit = (unit) => {
        if (random(2)) unit.delimiter = undefined;
        if (unit.index > 0 && random(2)) unit.sets = [];
        unit.slices = [v.slice({ type: unit.key ? v.IDR : 1, poc: unit.index % 5, size: 30 + random(700) })];
      };
      const units = [
        ...v.video({ edit, flags: '1001', colour: undefined, sar: undefined }),
        ...v.video({ edit, start: 126_000, messages: [v.contentLight()] }),
      ];
      const input = framed(build(units, layout), layout.unitSize);
      const untouched = Buffer.from(input);
      const output = await fixed(input, chosen);
      const [before, after] = [input, output].map((bytes) => packetsOf(bytes, layout.unitSize));

      const isContent = (type) => (chosen.op || chosen.colour ? type < 32 || type === 39 : type !== 35);
      expect(unitsOfType(after, isContent)).toEqual(unitsOfType(before, isContent));
      expect(unitsOfType(after, (type) => type === 35)).toHaveLength(20);
      expect([timesOf(after), audioOf(after), valuesOf(after), continuityErrors(after)]).toEqual([
        timesOf(before),
        audioOf(before),
        valuesOf(before),
        0,
      ]);
      if (layout.cbr) expect([after.length, clocksOf(after)]).toEqual([before.length, clocksOf(before)]);

      const tables = pmtsOf(after);
      const eleventh = pesOf(after).filter(({ pts }) => pts !== undefined)[10];
      expect(tables.every(({ sound, streams }) => sound && streams[0].hevc.length === 1)).toBe(true);
      expect(tables[0].streams[0].idc).toBe(chosen.colour ? 2 : 0);
      const firstSlice = after.findIndex(
        ({ index, pid, payload }) =>
          index >= eleventh.index && pid === VIDEO_PID && payload.length > 0 && !layout.ragged,
      );
      if (firstSlice >= 0) expect(tables.findLast(({ index }) => index < firstSlice).streams[0].idc).toBe(2);

      expect(
        (await check(output, { op: chosen.op })).findings.filter(
          ({ fixable, rule }) => fixable || rule.startsWith('ts/'),
        ),
      ).toEqual([]);
      expect((await fixed(output, chosen)).equals(output)).toBe(true);
      expect((await fixed(input, chosen, layout.chunks)).equals(output)).toBe(true);
      expect(input.equals(untouched)).toBe(true);
    }),
    RUNS,
  );
});

it('merge undoes split, whatever the chunks', async () => {
  await fc.assert(
    fc.asyncProperty(layouts, fc.constantFrom(undefined, [1], [1, 2], [1, 2, 3]), async (layout, at) => {
      const units = v.video({
        count: 16,
        gop: 8,
        subLayers: 4,
        tids: [0, 3, 2, 3, 1, 3, 2, 3],
        size: 30 + (layout.seed % (layout.payloads === 'full' ? 4000 : 900)),
      });
      const input = framed(build(units, layout), layout.unitSize);
      const split = (await through(createLayerSplitStream({ at }), input)).output;
      const merged = (await through(createLayerMergeStream(), split)).output;
      const [before, between, after] = [input, split, merged].map((bytes) => packetsOf(bytes, layout.unitSize));

      const firsts = [0, ...(at ?? [3]), 4];
      for (let i = 0; i < firsts.length - 1; i++) {
        const own = units.filter(({ tid }) => tid >= firsts[i] && tid < firsts[i + 1]);
        expect(pesOf(between, VIDEO_PID + i).map(({ dts, data }) => [dts, nalsOf(data)])).toEqual(
          own.map(({ dts, nals }) => [dts, nals]),
        );
      }
      expect(pesOf(after).map(({ dts, data }) => [dts, nalsOf(data)])).toEqual(
        units.map(({ dts, nals }) => [dts, nals]),
      );
      for (const packets of [between, after]) {
        expect([audioOf(packets), valuesOf(packets), continuityErrors(packets)]).toEqual([
          audioOf(before),
          valuesOf(before),
          0,
        ]);
        if (layout.cbr) expect(clocksOf(packets)).toEqual(clocksOf(before));
      }
      expect([await broken(split), await broken(merged), (await fixed(split)).equals(split)]).toEqual([[], [], true]);
      expect((await through(createLayerSplitStream({ at }), input, layout.chunks)).output.equals(split)).toBe(true);
      expect((await through(createLayerMergeStream(), split, layout.chunks)).output.equals(merged)).toBe(true);
    }),
    RUNS,
  );
});
