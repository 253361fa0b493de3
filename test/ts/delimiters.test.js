// Every access unit comes out with its access unit delimiter (AUD) first, wherever the PES packets are cut.

import { expect, it } from 'vitest';
import { errorsOf, fixed } from '../support/run.js';
import { elementary, nalsOf, packetsOf, timesOf } from '../support/ts-reader.js';
import { mux } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const unitsIn = (bytes) => nalsOf(elementary(packetsOf(bytes)));
const SOUND = v.video().flatMap(({ nals }) => nals);

/** A PES packet for each NAL unit. Those for which `isTimed` holds have the PTS. */
const unitByUnit = (units, isTimed) =>
  units.flatMap((unit) =>
    unit.nals.map((nal, i) => ({
      ...unit,
      nals: [nal],
      pes: isTimed(nal, i) ? {} : { pts: undefined, dts: undefined },
    })),
  );

const late = v.video({ edit: v.delayDelimiter });

it.each([
  ['in one PES packet with them', late],
  ['in a PES packet of its own, behind the one with the PTS', unitByUnit(late, (_, i) => i === 0)],
  ['in the PES packet that has the PTS', unitByUnit(late, (nal) => v.typeOf(nal) === 35)],
])('moves an AUD ahead of the parameter sets, when it is %s', async (_, units) => {
  const input = mux(units, { tablesEvery: 99 });
  const output = await fixed(input);
  const stamps = (bytes) => timesOf(packetsOf(bytes)).filter(([pts]) => pts !== undefined);
  expect([unitsIn(output), stamps(output)]).toEqual([SOUND, stamps(input)]);
  expect(await errorsOf(output)).toEqual([]);
});

it('gives the first access unit an AUD when no PES packet has a PTS', async () => {
  const bare = v.video({ edit: (unit) => Object.assign(unit, { delimiter: undefined }) });
  expect(
    unitsIn(
      await fixed(
        mux(
          unitByUnit(bare, () => false),
          { tablesEvery: 99 },
        ),
      ),
    ),
  ).toEqual(SOUND);
});
