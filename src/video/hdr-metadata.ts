/** Static HDR metadata, H.265 D.2.28 and D.2.35. An SEI message and its box, mdcv or clli, have the same payload. */
import { BitReader, repeat } from '../bits/reader.ts';
import { BitWriter } from '../bits/writer.ts';

export interface Chromaticity {
  x: number;
  y: number;
}

/** D.3.28, as coded: chromaticities in units of 0.00002, luminances in units of 0.0001 cd/m². */
export interface MasteringDisplay {
  /** By convention green, blue, red. */
  displayPrimaries: Chromaticity[];
  whitePoint: Chromaticity;
  maxLuminance: number;
  minLuminance: number;
}

/** D.3.35, in cd/m². */
export interface ContentLight {
  maxCll: number;
  maxFall: number;
}

export interface HdrSei {
  masteringDisplay?: MasteringDisplay;
  contentLight?: ContentLight;
}

export type HdrSeiKind = keyof HdrSei;
export const HDR_SEI_KINDS = ['masteringDisplay', 'contentLight'] as const;

export const HDR_SEI_NAMES: Record<HdrSeiKind, string> = {
  masteringDisplay: 'mastering display',
  contentLight: 'content light level',
};

/** The coded values of a chromaticity of 1, and of 1 cd/m². */
export const CHROMATICITY_UNITS = 50_000;
export const LUMINANCE_UNITS = 10_000;

/** Metadata with the one message that `payload` holds. */
export function readHdrPayload(kind: HdrSeiKind, payload: Buffer, structure: string): HdrSei {
  const bits = new BitReader(payload, structure);
  if (kind === 'contentLight') {
    const [maxCll, maxFall] = [bits.u(16, 'max_content_light_level'), bits.u(16, 'max_pic_average_light_level')];
    return { contentLight: { maxCll, maxFall } };
  }
  const point = (name: string): Chromaticity => ({ x: bits.u(16, `${name}_x`), y: bits.u(16, `${name}_y`) });
  return {
    masteringDisplay: {
      displayPrimaries: repeat(3, () => point('display_primaries')),
      whitePoint: point('white_point'),
      maxLuminance: bits.u(32, 'max_display_mastering_luminance'),
      minLuminance: bits.u(32, 'min_display_mastering_luminance'),
    },
  };
}

/** Undefined when the metadata lacks that message. */
export function writeHdrPayload(
  kind: HdrSeiKind,
  { masteringDisplay: display, contentLight: light }: HdrSei,
): Buffer | undefined {
  const bits = new BitWriter();
  if (kind === 'contentLight') return light && bits.u(16, light.maxCll).u(16, light.maxFall).finish();
  if (!display) return undefined;
  for (const { x, y } of [...display.displayPrimaries, display.whitePoint]) bits.u(16, x).u(16, y);
  return bits.u(32, display.maxLuminance).u(32, display.minLuminance).finish();
}

/** Whether two parsed messages of one type have the same values. */
export function sameMessage(a: unknown, b: unknown): boolean {
  if (a === b || typeof a !== 'object' || typeof b !== 'object') return a === b;
  const [first, second] = [a, b] as Record<string, unknown>[];
  for (const key in first) if (!sameMessage(first[key], second[key])) return false;
  return true;
}

/** Only these messages of the metadata, with no key for one that it lacks. */
export function onlyKinds(sei: HdrSei, kinds: readonly HdrSeiKind[] = HDR_SEI_KINDS): HdrSei {
  return Object.fromEntries(kinds.flatMap((kind) => (sei[kind] ? [[kind, sei[kind]]] : [])));
}

/** In x265's syntax, which the options of `fix` share: `G(x,y)B(x,y)R(x,y)WP(x,y)L(max,min)`, or `CLL,FALL`. */
export function showMessage(
  kind: HdrSeiKind,
  { masteringDisplay: display, contentLight: light }: HdrSei,
): string | undefined {
  if (kind === 'contentLight') return light && `${light.maxCll},${light.maxFall}`;
  if (!display) return undefined;
  const points = [...display.displayPrimaries, display.whitePoint].map(
    ({ x, y }, i) => `${['G', 'B', 'R', 'WP'][i]}(${x},${y})`,
  );
  return `${points.join('')}L(${display.maxLuminance},${display.minLuminance})`;
}

/** Green, blue and red, which on any display lie from the highest y, the lowest y, and between the two. */
export function inConventionalOrder(primaries: readonly Chromaticity[]): Chromaticity[] {
  const [blue, red, green] = primaries.toSorted((a, b) => a.y - b.y);
  return [green, blue, red];
}

// biome-ignore format: x and y of green, blue, red and white
export const KNOWN_PRIMARIES: Record<string, number[]> = {
  'BT.709':  [0.3,   0.6,   0.15,  0.06,  0.64,  0.33,  0.3127, 0.329],
  'P3-D65':  [0.265, 0.69,  0.15,  0.06,  0.68,  0.32,  0.3127, 0.329],
  'DCI-P3':  [0.265, 0.69,  0.15,  0.06,  0.68,  0.32,  0.314,  0.351],
  'BT.2020': [0.17,  0.797, 0.131, 0.046, 0.708, 0.292, 0.3127, 0.329],
};

/** Undefined unless the primaries, in any order, and the white point are those of a standard, to three decimals. */
export function masteringPrimariesName({ displayPrimaries, whitePoint }: MasteringDisplay): string | undefined {
  const values = [...inConventionalOrder(displayPrimaries), whitePoint].flatMap(({ x, y }) => [x, y]);
  const isNear = (known: number, i: number): boolean => Math.abs(values[i] / CHROMATICITY_UNITS - known) < 0.001;
  return Object.keys(KNOWN_PRIMARIES).find((name) => KNOWN_PRIMARIES[name].every(isNear));
}

/** Whether the primaries are in another order than green, blue, red. */
export function hasWrongOrder({ displayPrimaries }: MasteringDisplay): boolean {
  return (
    displayPrimaries.every(({ y }) => y > 0) && !sameMessage(inConventionalOrder(displayPrimaries), displayPrimaries)
  );
}

/** In cd/m². A cinema screen peaks at 48, PQ at 10,000, and no grading display has so bright a black. */
const [DIMMEST_PEAK, BRIGHTEST_PEAK, BRIGHTEST_BLACK] = [40, 10_000, 5];

/** Whether it states a luminance that no display has. */
export function hasWrongUnit({ minLuminance, maxLuminance }: MasteringDisplay): boolean {
  const [black, peak] = [minLuminance / LUMINANCE_UNITS, maxLuminance / LUMINANCE_UNITS];
  return peak > 0 && (peak < DIMMEST_PEAK || peak > BRIGHTEST_PEAK || black > BRIGHTEST_BLACK);
}

/** No picture is brighter on average than its brightest pixel. */
export function hasFallAboveCll({ maxCll, maxFall }: ContentLight): boolean {
  return maxCll > 0 && maxFall > maxCll;
}
