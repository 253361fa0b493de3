// HEVC and H.264 NAL units, written from the syntax tables. Their headers are real; their slice data is filler.
import { be, hex, join, optional, pack, se, u, ue } from './bits.js';

export function escaped(rbsp) {
  const bytes = [];
  for (const byte of rbsp) {
    if (byte <= 3 && bytes.at(-1) === 0 && bytes.at(-2) === 0) bytes.push(3);
    bytes.push(byte);
  }
  return Buffer.from(bytes);
}

export const nal = (type, bits, tid = 0, layer = 0) =>
  escaped(pack('0', u(6, type), u(6, layer), u(3, tid + 1), bits, '1'));
export const typeOf = (unit) => (unit[0] >> 1) & 63;
export const annexB = (units) =>
  join(units.flatMap((unit) => unit.nals ?? [unit]).map((unit) => [hex('00000001'), unit]));

/** HDR10 at 426x240 and 25 frames a second, which meets h265-Full-HD-HDR without a warning. */
export const CONFORMING = {
  profile: 2,
  tier: 0,
  level: 60,
  flags: '1011',
  subLayers: 1,
  chroma: 1,
  width: 426,
  height: 240,
  depth: 10,
  vui: true,
  sar: 1,
  colour: [9, 16, 9],
  siting: 2,
  timing: [1, 25],
};
export const SDR = { profile: 1, depth: 8, colour: [1, 1, 1], siting: undefined };

function profileTierLevel({ profile, tier, flags, level, subLayers, subLevels = [] }) {
  const lower = Array.from({ length: subLayers - 1 }, (_, i) => subLevels[i]);
  return [
    [
      '00',
      u(1, tier),
      u(5, profile),
      u(32, profile === 1 ? 0x60000000 : 2 ** (31 - profile)),
      flags,
      u(44, 0),
      u(8, level),
    ],
    lower.map((own) => ['0', u(1, own !== undefined)]),
    subLayers > 1 && '00'.repeat(9 - subLayers),
    lower.map((own) => own !== undefined && u(8, own)),
  ];
}

const ordering = (buffers = 3) => ['0', ue(buffers - 1), ue(0), ue(0)];

export function vps(options) {
  const all = { ...CONFORMING, ...options };
  const layers = [u(4, all.vpsId ?? 0), '11', u(6, 0), u(3, all.subLayers - 1), '1', u(16, 0xffff)];
  const timing = optional(all.vpsTiming, ([tick, scale]) => [u(32, tick), u(32, scale), '0', ue(0)]);
  return nal(32, [layers, profileTierLevel(all), ordering(all.buffers), u(6, 0), ue(0), timing, '0']);
}

/** Its bit rate is a multiple of 64 and its buffer a multiple of 16. `fixed` is 'general', 'cvs' or false. */
function hrd(
  { bitRate = 640_000, cpbSize = 640_000, fixed = 'general', lowDelay = false, subPicture = false },
  subLayers,
) {
  const rate = { general: ['1', ue(0)], cvs: ['01', ue(0)], false: ['00', u(1, lowDelay)] }[fixed];
  const schedule = [ue(bitRate / 64 - 1), ue(cpbSize / 16 - 1), subPicture && [ue(0), ue(0)], '0'];
  const common = [
    '10',
    optional(subPicture, () => u(19, 0)),
    u(8, 0),
    subPicture && u(4, 0),
    u(5, 23),
    u(5, 23),
    u(5, 23),
  ];
  return [common, Array(subLayers).fill([rate, !lowDelay && ue(0), schedule])];
}

function vuiHead({ sar, overscan, colour, fullRange = false, siting }) {
  return [
    optional(sar, () => (Array.isArray(sar) ? [u(8, 255), u(16, sar[0]), u(16, sar[1])] : u(8, sar))),
    optional(overscan, () => '1'),
    optional(colour !== undefined || fullRange, () => [
      u(3, 5),
      u(1, fullRange),
      optional(colour, () => colour.map((value) => u(8, value))),
    ]),
    optional(siting, () => [ue(siting), ue(siting)]),
  ];
}

/** Explicit coefficients for the first matrix of each size, and the rest predicted. */
function scalingLists() {
  const explicit = (size) => [
    '1',
    size > 1 && se(8),
    Array.from({ length: size ? 64 : 16 }, (_, i) => se((i % 3) - 1)),
  ];
  return [0, 1, 2, 3].map((size) => [explicit(size), Array(size === 3 ? 1 : 5).fill(['0', ue(0)])]);
}

/** The sets {-1, -2, 1}, then one predicted from it at a distance of -1, then one predicted from that. */
const REFERENCE_SETS = [
  ue(3),
  [ue(2), ue(1), ue(0), '1', ue(0), '1', ue(0), '1'],
  ['11', ue(0), '1', '01', '00', '1'],
  ['10', ue(3), '1111'],
];

/** With `ornate`, it has every optional part that comes ahead of the VUI. */
export function sps(options) {
  const all = { ...CONFORMING, ...options };
  const { width, height, depth, chromaDepth = depth, ornate, subLayers } = all;
  const [codedWidth, codedHeight] = [width, height].map((side) => Math.ceil(side / 8) * 8);
  const window = [
    ue(0),
    ue((codedWidth - width) / (all.chroma === 3 ? 1 : 2)),
    ue(0),
    ue((codedHeight - height) / (all.chroma === 1 ? 2 : 1)),
  ];
  const timing = optional(all.timing, ([tick, scale]) => [
    u(32, tick),
    u(32, scale),
    '0',
    optional(all.hrd, () => hrd(all.hrd, subLayers)),
  ]);
  return nal(33, [
    [
      u(4, all.vpsId ?? 0),
      u(3, subLayers - 1),
      '1',
      profileTierLevel(all),
      ue(all.spsId ?? 0),
      ue(all.chroma),
      all.chroma === 3 && '0',
    ],
    [ue(codedWidth), ue(codedHeight), '1', window, ue(depth - 8), ue(chromaDepth - 8), ue(4), ordering(all.buffers)],
    [ue(0), ue(3), ue(0), ue(3), ue(0), ue(0), optional(ornate, () => ['1', scalingLists()]), '00'],
    optional(ornate, () => [u(4, 7), u(4, 7), ue(0), ue(1), '0']),
    ornate ? REFERENCE_SETS : ue(0),
    optional(ornate, () => [ue(2), u(8, 5), '1', u(8, 9), '0']),
    [
      '00',
      optional(all.vui, () => [vuiHead(all), '000', optional(ornate, () => [ue(1), ue(1), ue(0), ue(0)]), timing, '0']),
      '0',
    ],
  ]);
}

export function pps({ ppsId = 0, spsId = 0, dependent = false, tiles, qp = 0 } = {}, tid = 0) {
  const grid = tiles && [ue(tiles[0] - 1), ue(tiles[1] - 1), '1', '0'];
  const head = [ue(ppsId), ue(spsId), u(1, dependent), '0', u(3, 0), '00', ue(0), ue(0), se(qp), '000', se(0), se(0)];
  return nal(34, [head, '0000', u(1, tiles !== undefined), '0', grid, '0000', ue(0), '00'], tid);
}

export const delimiter = (tid = 0) => nal(35, u(3, 2), tid);
export const endOfSequence = hex('4801');
/** An RPU that ends before its header tells a profile. */
export const rpu = hex('7c01 190809');

/** The header of an RPU of Dolby Vision profile 5, 7 or 8. With `repeats`, it uses the mapping of that id again. */
export function rpuOf(profile, { dmCompression = 0, repeats } = {}) {
  const sequence = ['1', '0', u(2, 0), ue(23), u(2, 1), u(1, profile === 5)];
  const layers = [ue(2), ue(2), ue(4), '0', u(3, dmCompression), u(1, profile === 7), u(1, profile !== 7)];
  return nal(62, [
    u(8, 0x19),
    u(6, 2),
    u(11, 18),
    u(4, profile === 5 ? 0 : 1),
    u(4, 0),
    sequence,
    layers,
    '1',
    optional(repeats, ue),
  ]);
}

/** The options of `video` for Dolby Vision. Profile 5 states no colour. */
export const dolbyVision = (profile, options) => ({
  ...(profile === 5 && { colour: undefined, fullRange: true }),
  ...options,
  edit(unit) {
    unit.after = rpuOf(profile);
    options?.edit?.(unit);
  },
});

export function sei(...messages) {
  const sum = (value) => [Buffer.alloc(Math.floor(value / 255), 255), be(1, value % 255)];
  return escaped(
    join(
      hex('4e01'),
      messages.map(([type, payload]) => [sum(type), sum(payload.length), payload]),
      hex('80'),
    ),
  );
}

export const masteringDisplay = (peak = 10_000_000) => [
  137,
  join(
    [13250, 34500, 7500, 3000, 34000, 16000, 15635, 16450].map((value) => be(2, value)),
    be(4, peak),
    be(4, 50),
  ),
];
export const contentLight = (maxCll = 1000, maxFall = 400) => [144, join(be(2, maxCll), be(2, maxFall))];
export const alternativeTransfer = (value = 18) => [147, be(1, value)];
export const hdr10Plus = [4, hex('b5 003c 0001 04 01 40')];
export const framePacking = [45, pack(ue(0), '0', u(7, 3), u(39, 0), '1')];
export const bufferingPeriod = (delay) => [0, pack(ue(0), '00', u(24, 0), u(24, delay), u(24, 0), '1')];
export const pictureTiming = (removal, output = 0) => [1, pack(u(24, removal - 1), u(24, output))];

export const IDR = 19;
export const CRA = 21;
const TRAIL = 1;

/** A slice of `size` bytes. It refers to the pictures at the distances `refs`, which are negative. `address` takes 5 bits. */
export function slice({
  type = TRAIL,
  tid = 0,
  poc = 0,
  refs = [],
  intra = type >= 16,
  address = 0,
  dependent,
  ppsId = 0,
  size = 40,
}) {
  const set = ['0', ue(refs.length), ue(0), refs.map((delta, i) => [ue((refs[i - 1] ?? 0) - delta - 1), '1'])];
  const start = [
    u(1, address === 0),
    type >= 16 && '0',
    ue(ppsId),
    address > 0 && [dependent !== undefined && u(1, dependent), u(5, address)],
  ];
  const head = nal(type, [start, !dependent && [ue(intra ? 2 : 1), type !== IDR && [u(8, poc % 256), set]]], tid);
  return join(head, Buffer.alloc(Math.max(0, size - head.length), 0x55));
}

/**
 * Access units, as { nals, dts, pts, key, tid } at 90 kHz. `options` also go to the parameter sets. `edit` may change
 * each unit, whose NAL units it gets by name.
 */
export function video({
  count = 10,
  gop = 5,
  step = 3600,
  start = 90_000,
  size,
  messages = [],
  tids = [0],
  edit,
  ...options
} = {}) {
  return Array.from({ length: count }, (_, index) => {
    const key = index % gop === 0;
    const tid = tids[(index % gop) % tids.length];
    const unit = {
      index,
      key,
      tid,
      dts: start + Math.round(index * step),
      delimiter: delimiter(tid),
      sets: key ? [vps(options), sps(options), pps(options)] : [],
      sei: key && messages.length > 0 ? [sei(...messages)] : [],
      slices: [slice({ type: key ? IDR : TRAIL, tid, poc: index % gop, size })],
    };
    edit?.(unit);
    return {
      pts: unit.dts,
      ...unit,
      nals: [unit.delimiter, unit.sets, unit.sei, unit.slices, unit.after].flat().filter(Boolean),
    };
  });
}

/** The option of `video` that changes one access unit. */
export const at = (index, change) => ({ edit: (unit) => unit.index === index && change(unit) });

/** An `edit` that puts the AUD behind the parameter sets. */
export const delayDelimiter = (unit) =>
  Object.assign(unit, { delimiter: undefined, sei: [unit.delimiter, unit.sei].flat() });

/** A NAL unit with another nuh_layer_id, which is below 32. */
export const inLayer = (layer, unit) =>
  join(unit.subarray(0, 1), be(1, (layer << 3) | (unit[1] & 7)), unit.subarray(2));

/** F.7.3.2.2.1: the SPS of a second view takes its profile and format from the VPS. With its PPS, both of id 1. */
export const VIEW_SETS = [
  nal(
    33,
    [u(4, 0), u(3, 7), ue(1), '0', ue(4), ue(0), ue(3), ue(0), ue(3), ue(0), ue(0), '0000', ue(0), '00000'],
    0,
    1,
  ),
  inLayer(1, pps({ ppsId: 1, spsId: 1 })),
];

/** The options of `video` for a second view. Each key picture has `sets` in band, ahead of its slices. */
export const stereo = ({ sets = [], ppsId = 1, edit, ...options } = {}) => ({
  ...options,
  edit(unit) {
    if (unit.key) unit.sei.unshift(...sets);
    unit.slices.push(inLayer(1, slice({ type: unit.key ? IDR : TRAIL, ppsId })));
    edit?.(unit);
  },
});

const avcNal = (header, bits) => escaped(pack(u(8, header), bits, '1'));

export function avcSps({
  profile = 100,
  constraints = 0,
  level = 21,
  gaps = false,
  frames = true,
  fixed = true,
  ...options
} = {}) {
  const all = { ...CONFORMING, ...SDR, ...options };
  const size = [ue(26), ue(frames ? 14 : 7), frames ? '1' : '00', '1', '1', ue(0), ue(3), ue(0), ue(frames ? 0 : 4)];
  const vui = [vuiHead(all), '1', u(32, 1), u(32, 50), u(1, fixed), '0000'];
  const high = profile >= 100 && [ue(1), ue(0), ue(0), '00'];
  return avcNal(0x67, [
    u(8, profile),
    u(8, constraints),
    u(8, level),
    ue(0),
    high,
    ue(0),
    ue(2),
    ue(1),
    u(1, gaps),
    size,
    optional(all.vui, () => vui),
  ]);
}

/** H.264 at 426x240 and 25 frames a second, which meets h264-720p-HD. */
export function avcVideo({ edit, count, gop, ...options } = {}) {
  return video({
    count,
    gop,
    edit(unit) {
      unit.delimiter = hex('09f0');
      unit.sets = unit.key
        ? [avcSps(options), avcNal(0x68, [ue(0), ue(0), '00', ue(0), ue(0), ue(0), '000', se(0), se(0), se(0), '000'])]
        : [];
      unit.slices = [
        join(avcNal(unit.key ? 0x65 : 0x41, [ue(0), ue(unit.key ? 7 : 5), ue(0)]), Buffer.alloc(30, 0x55)),
      ];
      edit?.(unit);
    },
  });
}
