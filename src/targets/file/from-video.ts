/** `inspect --as-target`: a target that requires the renditions of a good delivery. */

import type { VideoInfo } from '../../media/video-info.ts';
import { valuesAt } from './conditions.ts';
import { mostAtOnce, type ReadRendition, renditionsOf } from './renditions.ts';
import type { Condition, Conditions, Requirement, TargetFile, Value } from './types.ts';

/** Any video meets this, so its requirement finds only what has not been read. */
export const ANY_VIDEO: TargetFile = {
  schemaVersion: 1,
  extends: 'generic',
  require: [{ name: 'read', every: { codec: ['hevc', 'avc'] } }],
};

/** What follows from the encoder's settings, and so is the same for every title. */
const SETTINGS = [
  'codec',
  'profile',
  'width',
  'height',
  'frameRate',
  'bitDepthLuma',
  'bitDepthChroma',
  'colourPrimaries',
  'transferCharacteristics',
  'matrixCoefficients',
  'fullRange',
  'preferredTransferCharacteristics',
  'hdr10Plus',
  'dolbyVision',
  'dolbyVisionConfiguration.profile',
  'dolbyVisionConfiguration.compatibilityId',
] as const satisfies (keyof Conditions)[];

/** Static HDR metadata has one title's values, so only its presence is required, by a bound that any value meets. */
const METADATA = { masteringDisplay: 'masteringDisplay.maxLuminance', contentLight: 'contentLight.maxCll' } as const;

function conditionsOf({ formats }: ReadRendition): Conditions {
  // Tier and level follow the bit rate, so of the profile only the name is required.
  const all = formats.map(({ format }) => ({ ...format, profile: format.profile?.split(', ')[0] ?? null }));
  const valuesOf = (path: string) => [...new Set(all.flatMap((format) => valuesAt(format, path)))] as Value[];
  const conditions: Record<string, Condition> = {};
  for (const path of SETTINGS) {
    const values = valuesOf(path);
    const goesWithoutSaying = path.includes('.') && values.every((value) => value === null);
    if (!goesWithoutSaying) conditions[path] = values.length > 1 ? values : values[0];
  }
  for (const [kind, path] of Object.entries(METADATA)) {
    const values = valuesOf(path);
    if (!values.includes(null)) conditions[path] = { min: 0 };
    else if (values.length === 1) conditions[kind] = null;
  }
  return conditions;
}

/** Undefined if there is no video to go by. Renditions that differ only in bit rate become one requirement. */
export function targetFromVideo(video: readonly VideoInfo[]): TargetFile | undefined {
  const alike = new Map<string, ReadRendition[]>();
  for (const rendition of renditionsOf(video)) {
    const key = JSON.stringify(conditionsOf(rendition));
    alike.set(key, [...(alike.get(key) ?? []), rendition]);
  }
  const uses = new Map<string, number>();
  const require = [...alike.values()].map((renditions): Requirement => {
    const { codec, width, height } = renditions[0].formats[0].format;
    const name = `${codec}-${width}x${height}`;
    const use = (uses.get(name) ?? 0) + 1;
    uses.set(name, use);
    const atLeast = mostAtOnce(renditions);
    return {
      name: use > 1 ? `${name}-${use}` : name,
      ...(atLeast > 1 && { atLeast }),
      some: conditionsOf(renditions[0]),
    };
  });
  return require.length > 0 ? { schemaVersion: 1, extends: 'generic', require } : undefined;
}
