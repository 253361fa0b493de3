// Plain `fix` passes over routine pictures. Whatever is news must be found among them all the same.
import { expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { fixed } from '../support/run.js';
import { elementary, nalsOf, packetsOf, pesOf, pmtsOf } from '../support/ts-reader.js';
import { described, mux, videoDescriptor } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const NEWS_AT = 12;
const UNTAGGED = { ...v.SDR, colour: undefined };

/** One long sequence, with tables that never come right ahead of the news. */
function withNews(options, edit, muxOptions) {
  const units = v.video({
    count: 20,
    gop: 20,
    size: 900,
    ...options,
    edit: (unit) => edit(unit, unit.index === NEWS_AT),
  });
  return mux(units, muxOptions);
}

const descriptorAhead = (packets, picture) =>
  pmtsOf(packets).findLast(({ index }) => index < pesOf(packets)[picture].index).streams[0];

it.each([
  ['an SEI message', (unit, news) => news && unit.sei.push(v.sei(v.contentLight())), NEWS_AT],
  ['a Dolby Vision RPU', (unit, news) => Object.assign(unit, { after: news && v.rpu }), NEWS_AT + 1],
  [
    'a picture under another PPS and SPS',
    (unit, news) => {
      if (unit.key) unit.sets.push(v.sps({ ...UNTAGGED, spsId: 1, colour: [9, 14, 9] }), v.pps({ ppsId: 1, spsId: 1 }));
      if (news) unit.slices = [v.slice({ ppsId: 1, poc: NEWS_AT, size: 900 })];
    },
    NEWS_AT,
  ],
])('signals %s', async (_, edit, picture) => {
  const packets = packetsOf(await fixed(withNews(UNTAGGED, edit)));
  expect([picture - 1, picture].map((index) => descriptorAhead(packets, index).idc)).toEqual([0, 3]);
});

it('widens the range of TemporalIds for a sub-layer that comes late', async () => {
  const edit = (unit, news) => news && Object.assign(unit, { slices: [v.slice({ tid: 1, poc: NEWS_AT, size: 900 })] });
  const output = await fixed(withNews({ subLayers: 2 }, edit, described(videoDescriptor({ ids: [0, 0] }))));
  expect((await check(output)).findings.filter(({ fixable }) => fixable)).toEqual([]);
  expect(descriptorAhead(packetsOf(output), NEWS_AT).hevc[0]).not.toMatch(/1f1f$/);
});

it('inserts the one delimiter that is missing', async () => {
  const output = await fixed(withNews({}, (unit, news) => news && Object.assign(unit, { delimiter: undefined })));
  expect(nalsOf(elementary(packetsOf(output))).filter((unit) => v.typeOf(unit) === 35)).toHaveLength(20);
});
