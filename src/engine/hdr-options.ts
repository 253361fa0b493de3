/** The values of `--master-display` and `--max-cll`, in the syntax and the units of x265. */
import { HevcSignalError } from '../errors.ts';
import { CHROMATICITY_UNITS, type ContentLight, type HdrSei, type MasteringDisplay } from '../video/hdr-metadata.ts';

const EXAMPLE = 'G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)';

/** Undefined when neither is given. */
export function hdrSeiOf({ masterDisplay, maxCll }: { masterDisplay?: string; maxCll?: string }): HdrSei | undefined {
  if (masterDisplay === undefined && maxCll === undefined) return undefined;
  return {
    ...(masterDisplay !== undefined && { masteringDisplay: readMasterDisplay(masterDisplay) }),
    ...(maxCll !== undefined && { contentLight: readMaxCll(maxCll) }),
  };
}

/** The groups are named, so they may come in any order. */
function readMasterDisplay(given: string): MasteringDisplay {
  const fail = (problem: string): never => {
    throw new HevcSignalError('USAGE', `--master-display ${problem}, as in '${EXAMPLE}'`);
  };
  const text = given.replace(/\s/g, '').toUpperCase();
  const groups = [...text.matchAll(/(WP|[GBRL])\((\d+),(\d+)\)/gy)];
  const pairs = new Map(groups.map(([, name, a, b]) => [name, [Number(a), Number(b)]]));
  if (pairs.size !== 5 || groups.length !== 5 || groups.map(([group]) => group).join('') !== text)
    fail('takes G(x,y)B(x,y)R(x,y)WP(x,y)L(max,min), in whole units of 0.00002 and of 0.0001 cd/m²');
  const [green, blue, red, whitePoint] = ['G', 'B', 'R', 'WP'].map((name) => {
    const [x, y] = pairs.get(name) as number[];
    return Math.max(x, y) > CHROMATICITY_UNITS ? fail(`takes no x or y above ${CHROMATICITY_UNITS}`) : { x, y };
  });
  const [maxLuminance, minLuminance] = pairs.get('L') as number[];
  if (maxLuminance >= 2 ** 32) fail('takes no luminance above 4294967295');
  if (minLuminance > 0 && minLuminance >= maxLuminance) fail('takes the highest luminance first, and then a lower one');
  return { displayPrimaries: [green, blue, red], whitePoint, maxLuminance, minLuminance };
}

function readMaxCll(given: string): ContentLight {
  const [maxCll, maxFall] = (/^\s*(\d+)\s*,\s*(\d+)\s*$/.exec(given) ?? []).slice(1).map(Number);
  if (maxCll <= 0xffff && maxFall <= 0xffff) return { maxCll, maxFall };
  throw new HevcSignalError(
    'USAGE',
    `--max-cll takes CLL,FALL, two whole numbers of cd/m² up to 65535, as in 1000,400; not '${given}'`,
  );
}
