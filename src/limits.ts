import { HevcSignalError } from './errors.ts';

/** Bounds on what is held in memory. Past one, the answer is a refusal or a warning. */
export interface Limits {
  /** Bytes of a transport stream held back while waiting for an SPS. */
  maxHoldBytes: number;
  /** Seconds of stream clock held back while waiting for an SPS. */
  maxHoldSeconds: number;
  /** Bytes of one moov, moof or index box. */
  maxBoxBytes: number;
  /** Levels of box nesting. */
  maxBoxDepth: number;
  /** Bytes of one fragment. */
  maxFragmentBytes: number;
  /** Samples in one fragment. */
  maxFragmentSamples: number;
  /** Bytes of a manifest or a playlist. */
  maxManifestBytes: number;
  /** Segments of a presentation. */
  maxSegments: number;
  /** Playlists that a multivariant playlist names. */
  maxRenditions: number;
}

const MIB = 2 ** 20;

export const DEFAULT_LIMITS: Readonly<Limits> = {
  maxHoldBytes: 64 * MIB,
  maxHoldSeconds: 10,
  maxBoxBytes: 64 * MIB,
  maxBoxDepth: 32,
  maxFragmentBytes: 1024 * MIB,
  maxFragmentSamples: 1_000_000,
  maxManifestBytes: 32 * MIB,
  maxSegments: 1_000_000,
  maxRenditions: 10_000,
};

export const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];

export function limitFlag(name: keyof Limits): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function resolveLimits(options: Partial<Limits>): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of LIMIT_NAMES) {
    const value = options[name] ?? limits[name];
    if (typeof value !== 'number' || !(value > 0)) {
      throw new HevcSignalError('USAGE', `${limitFlag(name)} takes a number above 0`);
    }
    limits[name] = value;
  }
  return limits;
}

/** Refuses `amount` of `what`, which may lie at `offset`, when it is over the named limit. */
export function enforce(limits: Limits, name: keyof Limits, amount: number, what: string, offset?: number): void {
  if (amount <= limits[name]) return;
  const where = offset === undefined ? '' : ` at byte ${offset}`;
  const remedy = `if the input is sound, raise ${limitFlag(name)}`;
  throw new HevcSignalError(
    'LIMIT_EXCEEDED',
    `${what}${where} is ${amount}, over the limit of ${limits[name]}; ${remedy}`,
  );
}
