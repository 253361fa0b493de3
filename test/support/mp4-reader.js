// Reads MP4 that is known to be well formed.

const CHILDREN_AT = {
  moov: 0,
  trak: 0,
  mdia: 0,
  minf: 0,
  stbl: 0,
  moof: 0,
  traf: 0,
  mfra: 0,
  stsd: 8,
  dvh1: 78,
  dvhe: 78,
  hvc1: 78,
  hev1: 78,
  avc1: 78,
  avc3: 78,
  encv: 78,
};

/** Every box, depth first, or those of one type. */
export function boxesOf(bytes, only, from = 0, to = bytes.length) {
  const found = [];
  // QuickTime may end a list of boxes with four zero bytes.
  for (let start = from; start < to && !(to - start === 4 && bytes.readUInt32BE(start) === 0); ) {
    const wide = bytes.readUInt32BE(start) === 1;
    const end = wide
      ? start + Number(bytes.readBigUInt64BE(start + 8))
      : bytes.readUInt32BE(start)
        ? start + bytes.readUInt32BE(start)
        : to;
    const type = bytes.toString('latin1', start + 4, start + 8);
    const at = start + (wide ? 16 : 8);
    if (end > to || end < at) throw new Error(`the ${type} box at ${start} overruns`);
    found.push({ type, start, at, end, body: bytes.subarray(at, end) });
    if (Object.hasOwn(CHILDREN_AT, type)) found.push(...boxesOf(bytes, undefined, at + CHILDREN_AT[type], end));
    start = end;
  }
  return found.filter(({ type }) => only === undefined || type === only);
}

export const bodyOf = (bytes, type) => boxesOf(bytes, type)[0]?.body;
export const brandsOf = (bytes) => bodyOf(bytes, 'ftyp').toString('latin1', 8).match(/.{4}/g);

/** The samples of a track as { bytes, time, flags }, and the offsets that its saio boxes point to. */
export function trackOf(bytes, id = 1) {
  const samples = [];
  const auxiliary = [];
  let state = {};
  for (const { type, start, body } of boxesOf(bytes)) {
    let at = 4;
    const word = () => {
      at += 4;
      return body.readUInt32BE(at - 4);
    };
    const flags = body.length >= 4 ? body.readUIntBE(1, 3) : 0;
    if (type === 'moof') state = { moof: start, next: start };
    if (type === 'tfhd') {
      state.id = word();
      state.base = flags & 1 ? word() * 2 ** 32 + word() : flags & 0x20000 ? state.moof : state.next;
      state.next = state.base;
      if (flags & 2) word();
      state.defaults = [8, 0x10, 0x20].map((flag) => (flags & flag ? word() : undefined));
    }
    if (type === 'tfdt') state.time = body[0] ? word() * 2 ** 32 + word() : word();
    if (type === 'saio' && state.id === id) auxiliary.push(state.base + body.readUInt32BE(8));
    if (type !== 'trun') continue;
    const count = word();
    if (flags & 1) state.next = state.base + (word() | 0);
    const first = flags & 4 ? word() : undefined;
    for (let i = 0; i < count; i++) {
      const [duration, size, own] = [0x100, 0x200, 0x400, 0x800].map((flag, field) =>
        flags & flag ? word() : state.defaults[field],
      );
      if (state.id === id)
        samples.push({
          bytes: bytes.subarray(state.next, state.next + size),
          time: state.time,
          flags: (i === 0 ? first : undefined) ?? own,
        });
      state.next += size;
      state.time += duration;
    }
  }
  return { samples, auxiliary };
}

/** The offset and size of each sample that the movie box lists for its nth track. `bytes` need not hold the samples. */
export function listedOf(bytes, nth = 0) {
  const { at, end } = boxesOf(bytes, 'stbl')[nth];
  const { stsc, stsz, stz2, stco, co64 } = Object.fromEntries(
    boxesOf(bytes, undefined, at, end).map(({ type, body }) => [type, body]),
  );
  const sizeOf = (i) => (stz2 ? stz2.readUInt16BE(12 + 2 * i) : stsz.readUInt32BE(4) || stsz.readUInt32BE(12 + 4 * i));
  const samples = [];
  for (let chunk = 0, row = 0; chunk < (stco ?? co64).readUInt32BE(4); chunk++) {
    if (row + 1 < stsc.readUInt32BE(4) && stsc.readUInt32BE(20 + 12 * row) === chunk + 1) row++;
    let offset = stco ? stco.readUInt32BE(8 + 4 * chunk) : Number(co64.readBigUInt64BE(8 + 8 * chunk));
    for (let left = stsc.readUInt32BE(12 + 12 * row); left > 0; left--) {
      samples.push({ offset, size: sizeOf(samples.length) });
      offset += samples.at(-1).size;
    }
  }
  return samples;
}

/** The bytes of the samples of the nth track: those that the movie box lists, and then those in fragments. */
export const samplesOf = (bytes, nth = 0) => [
  ...listedOf(bytes, nth).map(({ offset, size }) => bytes.subarray(offset, offset + size)),
  ...trackOf(bytes, nth + 1).samples.map((sample) => sample.bytes),
];

export function unitsOf(sample, lengthSize = 4) {
  if (sample.length === 0) return [];
  const end = lengthSize + sample.readUIntBE(0, lengthSize);
  if (end > sample.length) throw new Error('a NAL unit overruns its sample');
  return [sample.subarray(lengthSize, end), ...unitsOf(sample.subarray(end), lengthSize)];
}

export function recordUnits(bytes) {
  const body = bodyOf(bytes, 'hvcC');
  const units = [];
  for (let array = 0, at = 23; array < body[22]; array++) {
    const count = body.readUInt16BE(at + 1);
    at += 3;
    for (let i = 0; i < count; i++, at += 2 + body.readUInt16BE(at))
      units.push(body.subarray(at + 2, at + 2 + body.readUInt16BE(at)));
  }
  return units;
}

/** The type of the box at each offset that sidx and tfra point to; `end` for the end of the file. */
export function indexTargets(bytes) {
  const boxes = boxesOf(bytes);
  const typeAt = (offset) => (offset === bytes.length ? 'end' : boxes.find(({ start }) => start === offset)?.type);
  return boxes.flatMap(({ type, end, body }) => {
    const wide = body[0] ? 8 : 4;
    const read = (at) => body.readUIntBE(at + wide - 4, 4);
    if (type === 'tfra')
      return Array.from({ length: body.readUInt32BE(12) }, (_, i) => typeAt(read(16 + i * (2 * wide + 3) + wide)));
    if (type !== 'sidx') return [];
    const offsets = [end + read(12 + wide)];
    for (let at = 16 + 2 * wide; at < body.length; at += 12) offsets.push(offsets.at(-1) + body.readUInt32BE(at));
    return offsets.map(typeAt);
  });
}
