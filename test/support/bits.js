// Bytes and bits for building inputs. Nothing in test/support/ uses the code under test.

export const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
export const join = (...parts) => Buffer.concat(parts.flat(Number.POSITIVE_INFINITY).filter(Boolean));

/** Each of these gives a string of 0s and 1s. */
export const u = (width, value) => BigInt(+value).toString(2).padStart(width, '0');
export const ue = (value) => u(2 * (value + 1).toString(2).length - 1, value + 1);
export const se = (value) => ue(value > 0 ? 2 * value - 1 : -2 * value);

/** A presence flag, and if the value is there, its bits. */
export const optional = (value, write) => (value === undefined || value === false ? '0' : ['1', write(value)]);

export function pack(...bits) {
  const text = bits
    .flat(Number.POSITIVE_INFINITY)
    .filter((part) => typeof part === 'string')
    .join('');
  return Buffer.from((text.match(/.{1,8}/g) ?? []).map((byte) => Number.parseInt(byte.padEnd(8, '0'), 2)));
}

export const be = (length, value) => pack(u(8 * length, value < 0 ? 2 ** (8 * length) + value : value));

/** A seeded generator of whole numbers below a bound (mulberry32). */
export function randomFrom(seed) {
  let state = seed;
  return (bound) => {
    state = (state + 0x6d2b79f5) | 0;
    let t = Math.imul(state ^ (state >>> 15), 1 | state);
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t;
    return Math.floor((((t ^ (t >>> 14)) >>> 0) / 2 ** 32) * bound);
  };
}

export function patched(bytes, at, ...values) {
  const copy = Buffer.from(bytes);
  copy.set(values, at);
  return copy;
}
