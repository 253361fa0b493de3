import { HevcSignalError } from './errors.ts';
import { flagOf } from './phrases.ts';

const MIB = 2 ** 20;

/** Bounds on what is held in memory, each with its default. Past one, the answer is a refusal or a warning. */
export const LIMITS = {
  maxHoldBytes: [64 * MIB, 'bytes of a transport stream held back for an SPS'],
  maxHoldSeconds: [10, 'seconds of a transport stream held back for an SPS'],
  maxBoxBytes: [64 * MIB, 'bytes of one moov, moof or index box'],
  maxBoxDepth: [32, 'levels of box nesting'],
  maxFragmentBytes: [1024 * MIB, 'bytes of one fragment'],
  maxFragmentSamples: [1_000_000, 'samples in one fragment'],
  maxManifestBytes: [32 * MIB, 'bytes of a manifest or a playlist'],
  maxSegments: [1_000_000, 'segments of a presentation'],
  maxRenditions: [10_000, 'playlists that a multivariant playlist names'],
} satisfies Record<string, [byDefault: number, what: string]>;

/** How long a server may take to answer, or to send more of a body, by default. */
export const STALL_SECONDS = 10;

export type Limits = Record<keyof typeof LIMITS, number>;

/** The limits among some options, with the defaults for the others. */
export function limitsOf(options: Partial<Record<keyof Limits, number | null>>): Limits {
  const values = Object.entries(LIMITS).map(([name, [byDefault]]) => [
    name,
    options[name as keyof Limits] ?? byDefault,
  ]);
  return Object.fromEntries(values);
}

export const DEFAULT_LIMITS: Readonly<Limits> = limitsOf({});

/** Refuses `amount` of `what`, which may lie at `offset`, when it is over the named limit. */
export function enforce(limits: Limits, name: keyof Limits, amount: number, what: string, offset?: number): void {
  if (amount <= limits[name]) return;
  const where = offset === undefined ? '' : ` at byte ${offset}`;
  const remedy = `if the input is sound, raise ${flagOf(name)}`;
  throw new HevcSignalError(
    'LIMIT_EXCEEDED',
    `${what}${where} is ${amount}, over the limit of ${limits[name]}; ${remedy}`,
  );
}
