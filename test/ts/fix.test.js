import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parityOf } from '../../src/containers/ts/packet/reed-solomon.ts';
import { createFixStream } from '../../src/index.ts';
import { hex, join, patched } from '../support/bits.js';
import { frames, remuxed, traced } from '../support/oracle.js';
import { broken, clip, clipPath, fixed, through } from '../support/run.js';
import {
  clocksOf,
  continuityErrors,
  nalsOf,
  packetsOf,
  pesOf,
  pmtsOf,
  sectionsOf,
  timesOf,
} from '../support/ts-reader.js';
import {
  described,
  framed,
  mux,
  PMT_PID,
  pat,
  pmt,
  section,
  VIDEO_PID,
  videoDescriptor,
  Writer,
} from '../support/ts-writer.js';
import * as v from '../support/video.js';

const AUD = 35;
const TRUE = videoDescriptor().toString('hex');
const privateBytes = (length) => join(Buffer.of(0xb0, length), Buffer.alloc(length));
const fix = (bytes, options) => through(createFixStream(options), bytes);
const tablesAfter = async (bytes, options) => pmtsOf(packetsOf(await fixed(bytes, options)));
const firstDescriptor = async (bytes, options) => (await tablesAfter(bytes, options))[0].streams[0].hevc[0];
const apartFrom = (bytes, ...pids) =>
  packetsOf(bytes)
    .filter(({ pid }) => !pids.includes(pid))
    .map((packet) => packet.bytes.toString('hex'));

/** The PMT in force at the start of each access unit. */
function inForce(bytes) {
  const packets = packetsOf(bytes);
  const tables = pmtsOf(packets);
  return pesOf(packets).map(({ index }) => tables.findLast((table) => table.index < index));
}

describe("ffmpeg's output", () => {
  it.each([
    ['hdr10.m2t', '02 20000000', 2],
    ['hlg.m2t', '02 20000000', 2],
    ['sdr.m2t', '01 60000000', 0],
  ])('%s gets its descriptor in every PMT, and nothing else changes', async (name, profile, idc) => {
    const output = await fixed(clip(name));
    const [level] = traced(clipPath(name))('general_level_idc');
    const descriptors = [
      '050448455643',
      videoDescriptor({ ptl: `${profile} 900000000000`, level, idc }).toString('hex'),
    ];
    const tables = pmtsOf(packetsOf(output));
    expect(tables.length).toBeGreaterThan(1);
    expect(tables).toHaveLength(pmtsOf(packetsOf(clip(name))).length);
    for (const table of tables)
      expect([table.sound, table.version, table.streams[0].descriptors]).toEqual([true, 0, descriptors]);
    expect(apartFrom(output, PMT_PID)).toEqual(apartFrom(clip(name), PMT_PID));
  });

  it('is fixed for an operation point, with the same pictures at the same times', async () => {
    const output = await fixed(clip('layers.m2t'), { op: 'h265-Full-HD-HDR' });
    expect(traced(output)('general_non_packed_constraint_flag')).toEqual([1]);
    expect(frames(output)).toEqual(frames(clip('layers.m2t')));
    expect(await broken(output, { op: 'h265-Full-HD-HDR' })).toEqual(['video/chroma-siting-present']);
  });

  it('takes a colour from the user, with a warning that it overwrites one', async () => {
    const { output, codes } = await fix(clip('hdr10.m2t'), { color: 'BT2020' });
    expect([traced(output)('transfer_characteristics'), pmtsOf(packetsOf(output))[0].streams[0].idc, codes]).toEqual([
      [14],
      1,
      ['colour-overwritten'],
    ]);
    expect(frames(output)).toEqual(frames(clip('hdr10.m2t')));
  });

  it('is relabelled from Main to Main 10 in the VPS, the SPS and the descriptor', async () => {
    const output = await fixed(clip('sdr.m2t'), { op: 'h265-Full-HD' });
    expect([
      traced(output)('general_profile_idc'),
      pmtsOf(packetsOf(output))[0].streams[0].hevc[0].slice(4, 16),
    ]).toEqual([[2], '0220000000b0']);
    expect(frames(output)).toEqual(frames(clip('sdr.m2t')));
  });

  it('keeps its size, its PCRs and its buffer model when AUDs go into a CBR stream', async () => {
    const original = readFileSync(
      remuxed(clipPath('hdr10.m2t'), 'padded.ts', '-map', 0, '-c', 'copy', '-muxrate', '1200k'),
    );
    const input = Buffer.from(original.toString('latin1').replaceAll('\0\0\x01\x46\x01\x50', '\0'.repeat(6)), 'latin1');
    const [before, after] = [input, await fixed(input)];
    const audPlaces = (bytes) =>
      pesOf(packetsOf(bytes)).map(({ data }) => nalsOf(data).flatMap((nal, i) => (v.typeOf(nal) === AUD ? i : [])));
    const { length } = frames(original);
    expect([audPlaces(before), audPlaces(after)]).toEqual([Array(length).fill([]), Array(length).fill([0])]);
    expect([after.length, clocksOf(packetsOf(after)), timesOf(packetsOf(after))]).toEqual([
      before.length,
      clocksOf(packetsOf(before)),
      timesOf(packetsOf(before)),
    ]);
    expect(await broken(after, { tstd: true })).toEqual([]);
    expect(frames(after)).toEqual(frames(original));
  });
});

describe('an existing descriptor', () => {
  it('keeps what is true', async () => {
    const kept = videoDescriptor({ level: 153, still: true, day: true, ids: [0, 0] });
    expect(await firstDescriptor(mux(v.video(), described(kept)))).toBe(kept.toString('hex'));
  });

  it('loses what is false, and its duplicates, in its own place', async () => {
    const wrong = videoDescriptor({ ptl: '01 60000000 400000000000', level: 30, idc: 0, subPicture: true });
    expect(
      (await tablesAfter(mux(v.video(), described(wrong, hex('b00100'), wrong))))[0].streams[0].descriptors,
    ).toEqual([TRUE, 'b00100']);
  });

  it('takes an asserted value, unless the bit depth forbids it', async () => {
    expect((await tablesAfter(mux(v.video()), { hdrWcgIdc: 3 }))[0].streams[0].idc).toBe(3);
    await expect(fixed(mux(v.video(v.SDR)), { hdrWcgIdc: 1 })).rejects.toMatchObject({
      code: 'REFUSED',
      message: expect.stringContaining('10 bits'),
    });
  });
});

describe('a change from SDR to HDR', () => {
  const units = [...v.video({ ...v.SDR, size: 600 }), ...v.video({ start: 126_000, size: 600 })];

  it.each([
    ['with a PMT ahead of it', { tablesEvery: 5 }],
    ['with no PMT ahead of it', { tablesEvery: 7 }],
    ['at a constant rate', { tablesEvery: 7, rate: 400_000 }],
    [
      'in a PMT that outgrows its packet at a constant rate',
      { tablesEvery: 7, rate: 400_000, ...described(privateBytes(150)) },
    ],
  ])('is signalled ahead of its access unit under a new version, %s', async (_, options) => {
    const input = mux(units, options);
    const output = await fixed(input);
    const tables = inForce(output).slice(1);
    expect(tables.map(({ version, streams }) => [version, streams[0].idc])).toEqual([
      ...Array(9).fill([0, 0]),
      ...Array(10).fill([1, 2]),
    ]);
    expect([continuityErrors(packetsOf(output)), await broken(output), (await fixed(output)).equals(output)]).toEqual([
      0,
      [],
      true,
    ]);
    if (options.rate)
      expect([output.length, clocksOf(packetsOf(output))]).toEqual([input.length, clocksOf(packetsOf(input))]);
  });

  it("keeps clear of the stream's own later versions", async () => {
    const input = mux(
      units.map((unit, i) => ({ ...unit, tables: i > 12 ? { version: 1, programDescriptors: [hex('b000')] } : {} })),
      { tablesEvery: 7 },
    );
    expect((await tablesAfter(input)).map(({ version }) => version)).toEqual([0, 0, 1, 2]);
  });
});

it('waits for the end of a first access unit that is untagged, where a Dolby Vision RPU may follow', async () => {
  const tables = await tablesAfter(
    mux(v.video({ colour: undefined, size: 600, edit: (unit) => Object.assign(unit, { after: v.rpu }) })),
  );
  expect(tables.map(({ version, streams }) => [version, streams[0].idc])).toEqual([
    [0, 3],
    [0, 3],
  ]);
});

it('describes a recording from its first PMT, though it starts between keyframes or ahead of its tables', async () => {
  expect(await firstDescriptor(mux(v.video().slice(2)))).toBe(TRUE);
  expect(await firstDescriptor(mux(v.video({ gop: 99 })).subarray(2 * 188))).toBe(TRUE);
});

it('follows the PAT to new programs, two of them on one PID among other sections', async () => {
  const [hdr, sdr] = [v.video({ count: 1 }), v.video({ count: 1, ...v.SDR })];
  const other = section(0x80, false, hex('010203'));
  const writer = new Writer().sections(0, [
    pat(
      [
        [5, 0x50],
        [6, 0x50],
      ],
      1,
    ),
  ]);
  const next = pmt({ program: 5, version: 9, current: false });
  writer.sections(
    0x50,
    [pmt({ program: 5, streams: [{ pid: 0x201 }] }), other, next, pmt({ program: 6, streams: [{ pid: 0x202 }] })],
    () => 30,
  );
  const videoOf = (units, pid) =>
    mux(
      units.map((unit) => ({ ...unit, pid })),
      { pcrPid: pid },
    ).subarray(2 * 188);
  const output = packetsOf(
    await fixed(join(mux(hdr), patched(writer.bytes, 3, 0x11), videoOf(sdr, 0x201), videoOf(hdr, 0x202))),
  );
  expect(pmtsOf(output, 0x50).map(({ program, streams }) => [program, streams[0].idc])).toEqual([
    [5, 0],
    [5, undefined],
    [6, 2],
  ]);
  expect(
    sectionsOf(output, 0x50)
      .slice(1, 3)
      .map(({ bytes }) => bytes),
  ).toEqual([other, next]);
});

it('recomputes the parity of 204-byte packets that have it', async () => {
  const input = join(packetsOf(mux(v.video())).map(({ bytes }) => [bytes, parityOf(bytes)]));
  const output = await fixed(input);
  expect(pmtsOf(packetsOf(output, 204))[0].streams[0].hevc).toEqual([TRUE]);
  expect(output).toEqual(join(packetsOf(await fixed(mux(v.video()))).map(({ bytes }) => [bytes, parityOf(bytes)])));
});

it('keeps the time codes of 192-byte packets', async () => {
  const output = await fixed(framed(mux(v.video()), 192));
  expect(pmtsOf(packetsOf(output, 192))[0].streams[0].hevc).toEqual([TRUE]);
  expect(output).toEqual(framed(await fixed(mux(v.video())), 192));
});

it('refuses a PMT that would outgrow a section', async () => {
  await expect(fixed(mux(v.video(), described(...Array(4).fill(privateBytes(247)))))).rejects.toThrow('1024 bytes');
});

describe('what cannot be read passes through, with the reason', () => {
  const scrambled = join(
    packetsOf(mux(v.video())).map(({ pid, bytes }) => (pid === VIDEO_PID ? patched(bytes, 3, bytes[3] | 0x80) : bytes)),
  );

  it.each([
    ['no-hevc', mux(v.avcVideo(), { streams: [{ type: 0x1b }] })],
    ['no-pmt', mux(v.video(), { tablesEvery: 99 }).subarray(2 * 188)],
    ['scrambled', scrambled],
    ['no-sps', mux(v.video({ gop: 99 }).slice(1))],
    ['unreadable-sps', mux(v.video({ depth: 17 }))],
  ])('%s', async (code, input) => {
    const { output, codes } = await fix(input);
    expect([output.equals(input), codes]).toEqual([true, [code]]);
  });

  it.each([
    ['lost-sync', (bytes) => join(Buffer.from('Gjunk'.repeat(9)), bytes)],
    ['lost-sync', (bytes) => join(bytes.subarray(0, 188 * 9), Buffer.alloc(500, 1), bytes.subarray(188 * 9))],
    ['lost-sync', (bytes) => join(bytes.subarray(0, 188 * 9 - 50), bytes.subarray(188 * 9))],
    ['cut-off', (bytes) => bytes.subarray(0, -61)],
  ])('%s, and the rest is fixed', async (code, spoil) => {
    const input = spoil(clip('sdr.m2t'));
    const { output, codes } = await fix(input);
    expect(output.equals(input)).toBe(false);
    expect([output.equals(spoil(await fixed(clip('sdr.m2t')))), codes]).toEqual([true, [code]]);
  });

  it('leaves a loss of packets visible where it edits around it', async () => {
    const whole = mux(v.video({ size: 900, edit: (unit) => Object.assign(unit, { delimiter: undefined }) }));
    expect(await broken(await fixed(join(whole.subarray(0, 188 * 11), whole.subarray(188 * 13))))).toEqual([
      'ts/continuity',
    ]);
  });
});

it('lets a live stream flow, an access unit behind at most', async () => {
  const input = mux(v.video({ count: 30, size: 2000 }));
  const stream = createFixStream();
  let received = 0;
  stream.on('data', (chunk) => {
    received += chunk.length;
  });
  for (let at = 0; at < input.length; at += 1316) {
    await new Promise((resolve) => stream.write(input.subarray(at, at + 1316), () => setImmediate(resolve)));
    expect(at - received).toBeLessThan(2000);
  }
});
