// Reads transport streams that are known to be in sync.
import { crc, NULL_PID, PMT_PID, VIDEO_PID } from './ts-writer.js';

export function packetsOf(bytes, size = 188) {
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, index) => {
    const packet = bytes.subarray(index * size + (size === 192 ? 4 : 0)).subarray(0, 188);
    if (packet[0] !== 0x47) throw new Error(`packet ${index} has no sync byte`);
    const field = packet[3] & 0x20 ? packet[4] + 1 : 0;
    const flags = field > 1 ? packet[5] : 0;
    return {
      index,
      bytes: packet,
      pid: packet.readUInt16BE(1) & 0x1fff,
      start: (packet[1] & 0x40) !== 0,
      counter: packet[3] & 15,
      flags,
      pcr:
        flags & 0x10
          ? Math.floor(packet.readUIntBE(6, 6) / 2 ** 15) * 300 + (packet.readUInt16BE(10) & 511)
          : undefined,
      payload: packet.subarray(packet[3] & 0x10 ? 4 + field : 188),
    };
  });
}

/** Each with the index of the packet that ends it. */
export function sectionsOf(packets, pid) {
  const found = [];
  let open;
  const drain = (index) => {
    while (open?.length >= 3 && open[0] !== 0xff && open.length >= 3 + (open.readUInt16BE(1) & 0xfff)) {
      found.push({ index, bytes: open.subarray(0, 3 + (open.readUInt16BE(1) & 0xfff)) });
      open = open.subarray(found.at(-1).bytes.length);
    }
  };
  for (const { index, start, payload } of packets.filter((packet) => packet.pid === pid)) {
    if (open?.length) open = Buffer.concat([open, start ? payload.subarray(1, 1 + payload[0]) : payload]);
    drain(index);
    if (start) open = payload.subarray(1 + payload[0]);
    drain(index);
  }
  return found;
}

function descriptorsOf(loop) {
  return loop.length < 2 ? [] : [loop.subarray(0, 2 + loop[1]), ...descriptorsOf(loop.subarray(2 + loop[1]))];
}

/** Descriptors are given in hex; `hevc` is a stream's HEVC video descriptors, and `idc` the value in the first. */
export function pmtsOf(packets, pid = PMT_PID) {
  return sectionsOf(packets, pid)
    .filter(({ bytes }) => bytes[0] === 2)
    .map(({ index, bytes }) => {
      const streams = [];
      for (let at = 12 + (bytes.readUInt16BE(10) & 0xfff); at < bytes.length - 4; ) {
        const end = at + 5 + (bytes.readUInt16BE(at + 3) & 0xfff);
        const descriptors = descriptorsOf(bytes.subarray(at + 5, end));
        const hevc = descriptors.filter(([tag]) => tag === 0x38);
        const texts = (list) => list.map((descriptor) => descriptor.toString('hex'));
        streams.push({
          type: bytes[at],
          pid: bytes.readUInt16BE(at + 1) & 0x1fff,
          descriptors: texts(descriptors),
          hevc: texts(hevc),
          idc: hevc[0] && hevc[0][14] & 3,
        });
        at = end;
      }
      return { index, program: bytes.readUInt16BE(3), version: (bytes[5] >> 1) & 31, sound: crc(bytes) === 0, streams };
    });
}

export const readStamp = (b) =>
  ((b[0] >> 1) & 7) * 2 ** 30 + (b.readUInt16BE(1) >> 1) * 2 ** 15 + (b.readUInt16BE(3) >> 1);

export function pesOf(packets, pid = VIDEO_PID) {
  const groups = [];
  for (const packet of packets.filter((own) => own.pid === pid && own.payload.length > 0)) {
    if (packet.start) groups.push([]);
    groups.at(-1)?.push(packet);
  }
  return groups.map((group) => {
    const bytes = Buffer.concat(group.map(({ payload }) => payload));
    const stated = bytes.readUInt16BE(4);
    if (stated !== 0 && stated !== bytes.length - 6)
      throw new Error(`PES_packet_length is ${stated} for ${bytes.length - 6} bytes`);
    const pts = bytes[7] & 0x80 ? readStamp(bytes.subarray(9)) : undefined;
    return {
      index: group[0].index,
      flags: group[0].flags,
      pts,
      dts: bytes[7] & 0x40 ? readStamp(bytes.subarray(14)) : pts,
      data: bytes.subarray(9 + bytes[8]),
    };
  });
}

export function nalsOf(stream) {
  return stream
    .toString('latin1')
    .split('\0\0\x01')
    .slice(1)
    .map((unit) => Buffer.from(unit, 'latin1'))
    .map((unit) => unit.subarray(0, unit.findLastIndex((byte) => byte !== 0) + 1));
}

export const elementary = (packets, pid) => Buffer.concat(pesOf(packets, pid).map(({ data }) => data));
export const timesOf = (packets, pid) => pesOf(packets, pid).map(({ pts, dts }) => [pts, dts]);
export const clocksOf = (packets) =>
  packets.filter(({ pcr }) => pcr !== undefined).map(({ index, pid, pcr }) => ({ index, pid, pcr }));

export function continuityErrors(packets) {
  const latest = new Map();
  return packets.filter(({ pid, counter, payload }) => {
    const wrong =
      pid !== NULL_PID && latest.has(pid) && counter !== ((latest.get(pid) + (payload.length > 0 ? 1 : 0)) & 15);
    latest.set(pid, counter);
    return wrong;
  }).length;
}
