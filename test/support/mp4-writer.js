// Builds the boxes of MP4, and fragmented files, from the syntax of ISO/IEC 14496-12 and -15.
import { be, hex, join } from './bits.js';
import { boxesOf } from './mp4-reader.js';
import { typeOf } from './video.js';

export const box = (type, ...body) => join(be(4, 8 + join(body).length), Buffer.from(type), body);
export const full = (type, version, flags, ...body) => box(type, be(1, version), be(3, flags), body);
export const words = (...values) => values.map((value) => be(4, value));
const zeros = (count) => Buffer.alloc(count);

const IDENTITY = [0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000];
export const SYNC = 0x02000000;
export const NOT_SYNC = 0x01010000;

function arraysOf(nals, complete) {
  const types = [...new Set(nals.map(typeOf))];
  const arrays = types.map((type) => {
    const units = nals.filter((unit) => typeOf(unit) === type);
    return [
      be(1, (complete && type !== 39 ? 0x80 : 0) | type),
      be(2, units.length),
      units.map((unit) => [be(2, unit.length), unit]),
    ];
  });
  return [be(1, types.length), arrays];
}

export const lhvC = (nals) => box('lhvC', hex('01 f000 fc cf'), arraysOf(nals, true));

export function hvcC(nals, { complete = true, level, lengthSize = 4 } = {}) {
  const sps = nals.find((unit) => typeOf(unit) === 33);
  const ptl = sps
    ? Buffer.from(sps.toString('latin1').replaceAll('\0\0\x03', '\0\0'), 'latin1').subarray(3, 15)
    : zeros(12);
  const depth = (ptl[0] & 31) === 1 ? 'f8f8' : 'fafa';
  return box(
    'hvcC',
    hex('01'),
    ptl.subarray(0, 11),
    be(1, level ?? ptl[11]),
    hex(`f000 fc fd ${depth} 0000`),
    be(1, 0x0c | (lengthSize - 1)),
    arraysOf(nals, complete),
  );
}

export const avcC = ([sps, pps]) =>
  box('avcC', hex('01'), sps.subarray(1, 4), hex('ff e1'), be(2, sps.length), sps, hex('01'), be(2, pps.length), pps);

export const colr = (values, fullRange = false) =>
  box(
    'colr',
    Buffer.from('nclx'),
    values.map((value) => be(2, value)),
    be(1, fullRange ? 0x80 : 0),
  );

/** A Dolby Vision record with an RPU and a base layer. */
export const dolbyVisionRecord = (profile, level, compatibility = profile === 5 ? 0 : 1) =>
  box(
    profile > 7 ? 'dvvC' : 'dvcC',
    hex('0100'),
    be(2, (profile << 9) | (level << 3) | 5),
    be(1, compatibility << 4),
    zeros(19),
  );

/** Each of `tables` is the words or the bytes of its body, or false to leave it out. */
function track({ id, handler, header, entry, timescale, size = [0, 0], duration = 0, matrix = IDENTITY, ...options }) {
  const { tables, dataEntry = full('url ', 0, 1), trackBoxes } = options;
  const empty = { stts: [0], stsc: [0], stsz: [0, 0], stco: [0], ...tables };
  const stbl = box(
    'stbl',
    full('stsd', 0, 0, words([entry].flat().length), entry),
    Object.entries(empty).map(([type, body]) => body && full(type, 0, 0, Array.isArray(body) ? words(...body) : body)),
  );
  const dinf = box('dinf', full('dref', 0, 0, words(1), dataEntry));
  const mdia = box(
    'mdia',
    full('mdhd', 0, 0, words(0, 0, timescale, duration, 0)),
    full('hdlr', 0, 0, options.quickTime ? Buffer.from('mhlr') : words(0), Buffer.from(handler), zeros(13)),
    box('minf', header, dinf, stbl),
  );
  return box(
    'trak',
    full('tkhd', 0, 3, words(0, 0, id, 0, duration, 0, 0, 0, 0, ...matrix, ...size.map((side) => side * 0x10000))),
    trackBoxes,
    mdia,
  );
}

/** The options that make a track AV1 of Main profile in 4:2:0. Its samples stay those of HEVC, which nothing reads. */
export function av1({ level = 0, highTier = false, tenBits = true, ...more } = {}) {
  const record = box(
    'av1C',
    hex('81'),
    be(1, level),
    be(1, (highTier ? 0x80 : 0) | (tenBits ? 0x40 : 0) | 0x0c),
    zeros(1),
  );
  return { entryName: 'av01', record, ...more };
}

/** AAC with this AudioSpecificConfig, for the option `only` of `initSegment`. */
export function audioEntry(config) {
  const descriptor = (tag, ...body) => join(be(1, tag), be(1, join(body).length), body);
  const decoder = descriptor(4, hex('40 15'), zeros(11), descriptor(5, config));
  return { handler: 'soun', type: 'mp4a', body: [zeros(28), full('esds', 0, 0, descriptor(3, zeros(3), decoder))] };
}

/** By default it conforms, for the default video of test/support/video.js. */
export function initSegment(units, options = {}) {
  const {
    type = 'hvc1',
    brands = ['iso6', '3gtv'],
    size = [426, 240],
    timescale = 90_000,
    duration = 0,
    encrypted,
  } = options;
  const avc = type.startsWith('avc');
  const { sets, sei } = units[0];
  const {
    record = avc
      ? avcC(sets)
      : hvcC([...sets, ...(type === 'hvc1' ? sei : [])], { complete: type === 'hvc1', lengthSize: options.lengthSize }),
  } = options;
  const { colour = colr(avc ? [1, 1, 1] : [9, 16, 9]), vmhd = full('vmhd', 0, 1, zeros(8)) } = options;
  const fields = [
    zeros(6),
    be(2, 1),
    zeros(16),
    size.map((side) => be(2, side)),
    words(0x480000, 0x480000, 0),
    be(2, 1),
    zeros(32),
    hex('0018 ffff'),
  ];
  const clear = box(options.entryName ?? type, fields, record, colour, options.entryBoxes);
  const hidden = box(
    'encv',
    fields,
    record,
    colour,
    options.entryBoxes,
    box('sinf', box('frma', Buffer.from(type)), options.protection),
  );
  const entry = options.clearLead ? [clear, hidden] : encrypted ? hidden : [clear, ...(options.moreEntries ?? [])];
  const tracks = [
    track({ ...options, id: 1, handler: 'vide', header: vmhd, entry, timescale, size: options.shown ?? size }),
  ];
  if (options.only) {
    const { handler, type, body = zeros(8) } = options.only;
    tracks[0] = track({ id: 1, handler, entry: box(type, body), timescale });
  }
  if (options.audio)
    tracks.push(
      track({
        id: 2,
        handler: 'soun',
        header: full('smhd', 0, 0, zeros(4)),
        entry: box('mp4a', zeros(28)),
        timescale: 48_000,
        ...options.audioTrack,
      }),
    );
  const mvex =
    options.mvex !== false &&
    box(
      'mvex',
      tracks.map((_, i) => full('trex', 0, 0, words(i + 1, 1, 0, 0, NOT_SYNC))),
    );
  const mvhd = full(
    'mvhd',
    0,
    0,
    words(0, 0, 1000, duration, 0x10000, 0x1000000, 0, 0, ...IDENTITY),
    zeros(24),
    words(3),
  );
  return join(
    box('ftyp', Buffer.from(options.quickTime ? 'qt  ' : 'iso6'), words(0), Buffer.from(brands.join(''))),
    box('moov', mvhd, tracks, mvex, options.movieBoxes),
  );
}

/** A unit as a sample. Under hvc1 and avc1 its parameter sets are left out, unless `inBand`. */
export function sampleOf(unit, { type = 'hvc1', inBand = type === 'hev1' || type === 'avc3', lengthSize = 4 } = {}) {
  return join(
    unit.nals.filter((nal) => inBand || !unit.sets.includes(nal)).map((nal) => [be(lengthSize, nal.length), nal]),
  );
}

export const audioOf = (number) => Buffer.alloc(11, number);
export const AUXILIARY = Buffer.from('auxiliary!');

/**
 * One fragment that begins at `offset` in its file. `base` is 'moof', 'absolute' or 'implicit'; `runs` splits the
 * video into that many runs, and with `chained` only the first has a data offset.
 */
export function fragment(units, number, offset, options = {}) {
  const {
    base = 'moof',
    runs = 1,
    chained,
    audio,
    audioFirst,
    wide,
    auxiliary,
    timescale = 90_000,
    sampleFlags,
  } = options;
  const time = (unit) => Math.round((unit.dts * timescale) / 90_000);
  const samples = units.map((unit, i) => ({
    bytes: sampleOf(unit, options),
    duration: units[i + 1] ? time(units[i + 1]) - time(unit) : timescale / 25,
    flags: unit.sampleFlags ?? (unit.key ? SYNC : NOT_SYNC),
  }));
  const video = { id: 1, time: time(units[0]), samples };
  const sound = audio && {
    id: 2,
    time: number * 1024,
    samples: [{ bytes: audioOf(number), duration: 1024, flags: SYNC }],
  };
  const tracks = (audioFirst ? [sound, video] : [video, sound]).filter(Boolean);
  const data = join(
    tracks.map((own) => own.samples.map(({ bytes }) => bytes)),
    auxiliary && AUXILIARY,
  );
  const moof = (dataAt) => {
    let at = dataAt;
    const trafs = tracks.map((own, index) => {
      const from = base === 'absolute' ? dataAt : base === 'implicit' && index > 0 ? at : 0;
      const per = Math.ceil(own.samples.length / runs);
      const truns = Array.from({ length: Math.ceil(own.samples.length / per) }, (_, r) => {
        const part = own.samples.slice(r * per, (r + 1) * per);
        const stated = !(chained && (r > 0 || base === (index === 0 ? 'absolute' : 'implicit')));
        const sameSize =
          options.defaultSize && own.samples.every(({ bytes }) => bytes.length === own.samples[0].bytes.length);
        const each = sampleFlags || part.slice(1).some(({ flags }) => flags !== NOT_SYNC);
        const rows = part.map(({ bytes, duration, flags }) =>
          words(duration, ...(sameSize ? [] : [bytes.length]), ...(each ? [flags] : [])),
        );
        const trun = full(
          'trun',
          0,
          0x100 | (sameSize ? 0 : 0x200) | (each ? 0x400 : 4) | (stated ? 1 : 0),
          words(part.length),
          stated && words(at - from),
          !each && words(part[0].flags),
          rows,
        );
        at += join(part.map(({ bytes }) => bytes)).length;
        return trun;
      });
      const tfhd = full(
        'tfhd',
        0,
        0x10 | (options.entryIndex ? 2 : 0) | { moof: 0x20000, absolute: 1, implicit: 0 }[base],
        words(own.id),
        base === 'absolute' && be(8, offset + from),
        options.entryIndex && words(options.entryIndex),
        words(own.samples[0].bytes.length),
      );
      const saio = auxiliary && full('saio', 0, 0, words(1, dataAt + data.length - AUXILIARY.length - from));
      return box('traf', tfhd, full('tfdt', 1, 0, be(8, own.time)), truns, saio, options.trafBoxes);
    });
    return box('moof', full('mfhd', 0, 0, words(number)), trafs);
  };
  const header = wide
    ? join(words(1), Buffer.from('mdat'), be(8, 16 + data.length))
    : join(words(8 + data.length), Buffer.from('mdat'));
  return join(moof(moof(0).length + header.length), header, data);
}

export function sidx(references, { id = 1, timescale = 90_000, time = 0, skip = 0 } = {}) {
  return full(
    'sidx',
    0,
    0,
    words(id, timescale, time, skip, references.length),
    references.map(([size, duration]) => words(size, duration, 0x90000000)),
  );
}

/** Each keyframe starts a group, unless `per` gives the units of each. */
export function groupsOf(units, per) {
  const groups = [];
  units.forEach(
    (unit, i) => void (i === 0 || (per ? i % per === 0 : unit.key) ? groups.push([unit]) : groups.at(-1).push(unit)),
  );
  return groups;
}

/** A whole file. `index` is 'global' or 'each'; `indexed` goes to `sidx`; with `mfra` it ends in one. */
export function movie(units, options = {}) {
  const { index, indexed, firstNumber = 1, between } = options;
  const groups = groupsOf(units, options.per);
  const make = (group, i, offset) => join(fragment(group, firstNumber + i, offset, options), between);
  const references = groups.map((group, i) => [make(group, i, 0).length, group.length * (indexed?.step ?? 3600)]);
  const parts = [initSegment(units, options), index === 'global' && sidx(references, indexed)];
  const offsets = groups.map((group, i) => {
    if (index === 'each') parts.push(box('styp', Buffer.from('msdh'), words(0)), sidx([references[i]], indexed));
    const offset = join(parts).length;
    parts.push(make(group, i, offset));
    return offset;
  });
  const tfra = full(
    'tfra',
    1,
    0,
    words(1, 0, offsets.length),
    offsets.map((offset, i) => [be(8, groups[i][0].dts), be(8, offset), hex('010101')]),
  );
  return join(parts, options.mfra && box('mfra', tfra, full('mfro', 0, 0, words(tfra.length + 24))));
}

/** One track with a sample entry and a fragment for each part, which is its units and its options. */
export function withEntries(parts, options) {
  const entryOf = ([units, own]) => {
    const init = initSegment(units, { ...options, ...own });
    const [{ start }] = boxesOf(init, own?.type ?? options?.type ?? 'hvc1');
    return init.subarray(start, start + init.readUInt32BE(start));
  };
  const [[units, first], ...others] = parts;
  return join(
    initSegment(units, { ...options, ...first, moreEntries: others.map(entryOf) }),
    parts.map(([own, layout], i) => fragment(own, i + 1, 0, { ...options, ...layout, entryIndex: i + 1 })),
  );
}

/** Adds a box to the first sample entry of a file whose moov comes last, so that no sample moves. */
export function withEntryBox(file, added, entryType = 'hvc1') {
  const [entry] = boxesOf(file, entryType);
  const end = entry.start + file.readUInt32BE(entry.start);
  const grown = join(file.subarray(0, end), added, file.subarray(end));
  for (const type of ['moov', 'trak', 'mdia', 'minf', 'stbl', 'stsd', entryType]) {
    const { start } = boxesOf(file, type)[0];
    grown.writeUInt32BE(file.readUInt32BE(start) + added.length, start);
  }
  return grown;
}
