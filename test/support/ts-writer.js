// Builds transport streams from the syntax tables of H.222.0.
import { be, hex, join, optional, pack, u } from './bits.js';
import { annexB } from './video.js';

export const VIDEO_PID = 0x100;
export const PMT_PID = 0x1000;
export const NULL_PID = 0x1fff;
const WRAP = 2 ** 33;

/** Bit by bit, as Annex A draws it. */
export function crc(bytes) {
  let register = -1;
  for (const byte of bytes) {
    for (let bit = 7; bit >= 0; bit--)
      register = (register << 1) ^ ((register >>> 31) ^ ((byte >> bit) & 1) ? 0x04c11db7 : 0);
  }
  return register >>> 0;
}

export function section(tableId, syntax, body) {
  const bytes = join(be(1, tableId), be(2, (syntax ? 0xb000 : 0x3000) | (body.length + 4)), body);
  return join(bytes, be(4, crc(bytes)));
}

const longSection = (tableId, id, version, body, current = true) =>
  section(tableId, true, join(be(2, id), pack('11', u(5, version), u(1, current)), hex('0000'), body));
const loop = (descriptors = []) => [be(2, 0xf000 | join(descriptors).length), descriptors];

export const pat = (programs = [[1, PMT_PID]], version = 0) =>
  longSection(0, 1, version, join(programs.map(([number, pid]) => [be(2, number), be(2, 0xe000 | pid)])));

export function pmt({
  program = 1,
  version = 0,
  current,
  pcrPid = VIDEO_PID,
  programDescriptors,
  streams = [{}],
} = {}) {
  const entries = streams.map(({ type = 0x24, pid = VIDEO_PID, descriptors }) => [
    be(1, type),
    be(2, 0xe000 | pid),
    loop(descriptors),
  ]);
  return longSection(2, program, version, join(be(2, 0xe000 | pcrPid), loop(programDescriptors), entries), current);
}

export function stamp(prefix, time) {
  const bits = u(33, ((time % WRAP) + WRAP) % WRAP);
  return pack(u(4, prefix), bits.slice(0, 3), '1', bits.slice(3, 18), '1', bits.slice(18), '1');
}

export function pes(payload, { pts, dts = pts, streamId = 0xe0, aligned = false, bounded = false } = {}) {
  const times = pts === undefined ? [] : dts === pts ? [stamp(2, pts)] : [stamp(3, pts), stamp(1, dts)];
  const rest = join(
    be(1, aligned ? 0x84 : 0x80),
    be(1, [0, 0x80, 0xc0][times.length]),
    be(1, 5 * times.length),
    times,
    payload,
  );
  return join(hex('000001'), be(1, streamId), be(2, bounded && rest.length < 65536 ? rest.length : 0), rest);
}

/** Writes packets, and counts for each PID. */
export class Writer {
  packets = [];
  counters = new Map();

  get bytes() {
    return Buffer.concat(this.packets);
  }

  /** `pcr` is in 90 kHz ticks, and may have a fraction. */
  packet(pid, payload = Buffer.alloc(0), { start = false, flags = 0, pcr } = {}) {
    const counter = ((this.counters.get(pid) ?? 15) + (payload.length > 0 ? 1 : 0)) & 15;
    this.counters.set(pid, counter);
    const ticks = pcr === undefined ? 0 : Math.round((((pcr % WRAP) + WRAP) % WRAP) * 300);
    const clock = pcr !== undefined && pack(u(33, Math.floor(ticks / 300)), '111111', u(9, ticks % 300));
    const room = 184 - payload.length;
    const field = join(Buffer.of(room - 1, flags | (clock ? 0x10 : 0)), clock, Buffer.alloc(184, 0xff)).subarray(
      0,
      room,
    );
    const head = Buffer.of(
      0x47,
      (start ? 0x40 : 0) | (pid >> 8),
      pid & 255,
      (room > 0 ? 0x20 : 0) | (payload.length > 0 ? 0x10 : 0) | counter,
    );
    this.packets.push(Buffer.concat([head, field, payload]));
    return this;
  }

  nulls(count) {
    for (let i = 0; i < count; i++) this.packets.push(Buffer.concat([hex('471fff10'), Buffer.alloc(184, 0xff)]));
    return this;
  }

  /** Sections back to back. `size` gives the payload of each packet, at least 2 bytes. */
  sections(pid, sections, size = () => 184) {
    const bytes = join(sections);
    const starts = sections.map((_, i) => join(sections.slice(0, i)).length);
    for (let at = 0; at < bytes.length; ) {
      const room = size();
      const next = starts.find((start) => start >= at) ?? Number.POSITIVE_INFINITY;
      const start = next - at < room - 1;
      const end = start ? at + room - 1 : Math.min(at + room, next);
      const payload = join(start && be(1, next - at), bytes.subarray(at, end));
      this.packet(pid, end < bytes.length ? payload : join(payload, Buffer.alloc(room - payload.length, 0xff)), {
        start,
      });
      at = end;
    }
    return this;
  }

  tables(options, size) {
    return this.sections(0, [pat()]).sections(PMT_PID, [pmt(options)], size);
  }

  /** A PES packet. `first` goes to its first packet; its `pcr` may be a function of nothing. */
  payload(pid, bytes, first = {}, size = () => 184) {
    for (let at = 0; at < bytes.length; ) {
      const options = at === 0 ? { ...first, start: true } : {};
      const count = Math.min(size(), options.pcr !== undefined ? 176 : options.flags ? 182 : 184);
      this.packet(pid, bytes.subarray(at, at + count), options);
      at += count;
    }
    return this;
  }
}

/**
 * Multiplexes access units, each sent `lead` ticks ahead of its DTS, or at its own `sendAt`. With `rate` in bit/s the
 * stream is padded to it. A unit may have its own `pid`, `pes` options, adaptation `flags`, a `before` hook,
 * and `more` bytes that follow in PES packets without a PTS.
 */
export function mux(units, { rate, lead = 45_000, tablesEvery = 5, size, ...tables } = {}) {
  const writer = new Writer();
  const { pcrPid = VIDEO_PID } = tables;
  const timeOf = (unit) => unit.sendAt ?? unit.dts - lead;
  const slot = (188 * 8 * 90_000) / rate;
  const origin = timeOf(units[0]) - (rate ? 10 * slot : 0);
  const now = () => origin + writer.packets.length * slot;
  const padTo = (time) => {
    while (now() < time - slot / 2) {
      if (writer.packets.length % 20 === 5) writer.packet(pcrPid, undefined, { pcr: now() });
      else writer.nulls(1);
    }
  };
  units.forEach((unit, index) => {
    const { pid = VIDEO_PID } = unit;
    if (index % tablesEvery === 0) writer.tables({ ...tables, ...unit.tables }, size);
    if (rate) padTo(timeOf(unit));
    unit.before?.(writer);
    const first = { flags: unit.flags, pcr: pid === pcrPid ? (rate ? now() : timeOf(unit)) : undefined };
    writer.payload(pid, pes(unit.bytes ?? annexB([unit]), { pts: unit.pts, dts: unit.dts, ...unit.pes }), first, size);
    for (const bytes of unit.more ?? []) writer.payload(pid, pes(bytes, unit.pes), {}, size);
  });
  if (rate) padTo(now() + 30 * slot);
  return writer.packet(pcrPid, undefined, { pcr: rate ? now() : timeOf(units.at(-1)) + 3600 }).bytes;
}

/** 2.6.95, for the default video of test/support/video.js. */
export function videoDescriptor({
  ptl = '02 20000000 b00000000000',
  level = 60,
  still,
  day,
  subPicture,
  idc = 2,
  ids,
} = {}) {
  const flags = pack(u(1, ids !== undefined), u(1, !!still), u(1, !!day), u(1, !subPicture), '11', u(2, idc));
  const body = join(
    hex(ptl),
    be(1, level),
    flags,
    ids?.map((id) => be(1, (id << 5) | 31)),
  );
  return join(hex('38'), be(1, body.length), body);
}

export const hierarchy = (type, index, embedded = 63) =>
  join(
    hex('0404'),
    pack('1', u(1, type !== 3), '11', u(4, type), '11', u(6, index), '11', u(6, embedded), '11', u(6, index)),
  );

export function timingDescriptor({ managed = false, base } = {}) {
  const body = pack(
    u(8, 3),
    u(1, managed),
    '111111',
    optional(base, ([n, k, tick]) => ['01111111', u(32, n), u(32, k), u(32, tick)]),
  );
  return join(hex('3f'), be(1, body.length), body);
}

/** The options of `mux` for a stream whose one entry has these descriptors. */
export const described = (...descriptors) => ({ streams: [{ descriptors }] });

/** The stream in 192 or 204-byte units. */
export function framed(bytes, size) {
  const packets = Array.from({ length: bytes.length / 188 }, (_, i) => bytes.subarray(i * 188, (i + 1) * 188));
  return size === 188
    ? bytes
    : join(packets.map((packet, i) => (size === 192 ? [be(4, i * 900), packet] : [packet, Buffer.alloc(16)])));
}

/**
 * A stream from `mux` at a constant `rate`, with the packets of VIDEO_PID no faster than `videoRate`, as a multiplexer
 * that minds the transport buffer sends them. Without `nulls`, a private PID takes the spare slots.
 */
export function paced(bytes, { rate, videoRate, nulls = true, pcrPid = VIDEO_PID }) {
  const writer = new Writer();
  const slot = (188 * 8 * 90_000) / rate;
  const packets = Array.from({ length: bytes.length / 188 }, (_, i) => bytes.subarray(i * 188, (i + 1) * 188));
  const pcrOf = (packet) =>
    packet[3] & 0x20 && packet[4] > 0 && packet[5] & 0x10 ? Math.floor(packet.readUIntBE(6, 6) / 2 ** 15) : undefined;
  const origin = packets.map(pcrOf).find((pcr) => pcr !== undefined) - 10 * slot;
  const now = () => origin + writer.packets.length * slot;
  let videoDue = 0;
  let pcrDue = origin + 2700;
  const sent = (pid, hasPcr) => {
    if (pid === VIDEO_PID) videoDue = Math.max(videoDue, now() - 2 * slot) + (188 * 8 * 90_000) / videoRate;
    if (hasPcr) pcrDue = now() + 2700;
  };
  const idle = () => {
    if (now() >= pcrDue && (pcrPid !== VIDEO_PID || now() >= videoDue)) {
      writer.packet(pcrPid, undefined, { pcr: now() });
      sent(pcrPid, true);
    } else if (nulls) writer.nulls(1);
    else writer.packet(0x1ff0, Buffer.alloc(184));
  };
  for (const packet of packets) {
    const pid = packet.readUInt16BE(1) & 0x1fff;
    const pcr = pcrOf(packet);
    while (now() < (pcr ?? 0) || now() >= pcrDue || (pid === VIDEO_PID && now() < videoDue)) idle();
    const copy = Buffer.from(packet);
    if (pcr !== undefined) new Writer().packet(pid, undefined, { pcr: now() }).bytes.copy(copy, 6, 6, 12);
    writer.packets.push(copy);
    writer.counters.set(pid, packet[3] & 15);
    sent(pid, pcr !== undefined);
  }
  for (const end = now() + 9000; now() < end; ) idle();
  return writer.bytes;
}

/** Dolby's descriptor, for a single layer with RPUs. */
export const dolbyVisionDescriptor = (profile, level, compatibility = profile === 5 ? 0 : 1) =>
  join(hex('b005 0100'), pack(u(7, profile), u(6, level), '101', u(4, compatibility), u(4, 0)));
