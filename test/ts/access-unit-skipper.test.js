// `fix` skips access units that cannot change a descriptor. One that does must be found among them all the same.
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { AccessUnitSkipper } from '../../src/containers/ts/demux/access-unit-skipper.ts';
import { check } from '../../src/index.ts';
import { fixed } from '../support/run.js';
import { elementary, nalsOf, packetsOf, pesOf, pmtsOf } from '../support/ts-reader.js';
import { described, mux, videoDescriptor } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const CHANGE_AT = 12;
const UNTAGGED = { ...v.SDR, colour: undefined };

let recognise;

beforeEach(() => {
  vi.stubEnv('HEVC_SIGNAL_FAST_PATHS', '1');
  recognise = vi.spyOn(AccessUnitSkipper.prototype, 'recognise');
});

// These tests would also pass if nothing were skipped, and would then say nothing of the skipper.
afterEach(() => {
  const skipped = recognise.mock.results.filter(({ value }) => value >= 0).length;
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  expect(skipped).toBeGreaterThan(10);
});

/** One long sequence, in which no PMT comes right ahead of the change. */
function withChange(options, edit, muxOptions) {
  const units = v.video({
    count: 20,
    gop: 20,
    size: 900,
    ...options,
    edit: (unit) => edit(unit, unit.index === CHANGE_AT),
  });
  return mux(units, muxOptions);
}

const descriptorAhead = (packets, accessUnit) =>
  pmtsOf(packets).findLast(({ index }) => index < pesOf(packets)[accessUnit].index).streams[0];

it.each([
  ['an SEI message', (unit, changes) => changes && unit.sei.push(v.sei(v.contentLight())), CHANGE_AT],
  ['a Dolby Vision RPU', (unit, changes) => Object.assign(unit, { after: changes && v.rpu }), CHANGE_AT + 1],
  [
    'an access unit under another PPS and SPS',
    (unit, changes) => {
      if (unit.key) unit.sets.push(v.sps({ ...UNTAGGED, spsId: 1, colour: [9, 14, 9] }), v.pps({ ppsId: 1, spsId: 1 }));
      if (changes) unit.slices = [v.slice({ ppsId: 1, poc: CHANGE_AT, size: 900 })];
    },
    CHANGE_AT,
  ],
])('signals %s', async (_, edit, accessUnit) => {
  const packets = packetsOf(await fixed(withChange(UNTAGGED, edit)));
  expect([accessUnit - 1, accessUnit].map((index) => descriptorAhead(packets, index).idc)).toEqual([0, 3]);
});

it('widens the range of TemporalIds for a sub-layer that comes late', async () => {
  const edit = (unit, changes) =>
    changes && Object.assign(unit, { slices: [v.slice({ tid: 1, poc: CHANGE_AT, size: 900 })] });
  const output = await fixed(withChange({ subLayers: 2 }, edit, described(videoDescriptor({ ids: [0, 0] }))));
  expect((await check(output)).findings.filter(({ fixable }) => fixable)).toEqual([]);
  expect(descriptorAhead(packetsOf(output), CHANGE_AT).hevc[0]).toMatch(/1f3f$/);
});

it('inserts the one AUD that is missing', async () => {
  const output = await fixed(
    withChange({}, (unit, changes) => changes && Object.assign(unit, { delimiter: undefined })),
  );
  expect(nalsOf(elementary(packetsOf(output))).filter((unit) => v.typeOf(unit) === 35)).toHaveLength(20);
});
