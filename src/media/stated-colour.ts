/** The colour that a container states by code points, and what makes that true of the video. */

import { codePoints, effectiveTransfer, HLG, knownColourOf, NO_COLOUR, UNSPECIFIED } from '../video/colour.ts';
import { hasHdrTransfer, type VideoFormat } from '../video/format.ts';
import type { Sps } from '../video/parameter-sets.ts';
import type { ColourDescription } from '../video/vui.ts';

export interface ColourInformation extends ColourDescription {
  /** Absent from QuickTime's form, 'nclc'. */
  fullRange?: boolean;
}

interface ColourForm {
  statesGamma?: boolean;
  quickTime?: boolean;
}

/**
 * The colour that the container should state. Values of `stated` are kept where the VUI leaves them unspecified, and so
 * is a transfer that the SEI prefers. Players trust the container, so HLG by SEI is written as HLG, unless `stated` has
 * the VUI's transfer or the video is meant `asSdr`. Undefined if neither states a colour.
 */
export function trueColour(
  format: VideoFormat,
  stated: ColourInformation | undefined,
  { statesGamma, quickTime }: ColourForm,
  asSdr = false,
): ColourInformation | undefined {
  const signalType = format.sps.vui?.signalType;
  if (!stated && !signalType?.colour) return undefined;
  const vui = knownColourOf(format.sps);
  // QuickTime takes an unspecified transfer from gama, which is how a grade states its gamma.
  if (stated?.transferCharacteristics === UNSPECIFIED && statesGamma && !hasHdrTransfer(format))
    vui.transferCharacteristics = UNSPECIFIED;
  const pick = (key: keyof ColourDescription): number =>
    vui[key] === UNSPECIFIED ? (stated?.[key] ?? UNSPECIFIED) : vui[key];
  const transfer = stated?.transferCharacteristics;
  const becomesHlg = format.preferredTransfer === HLG && !asSdr && transfer !== pick('transferCharacteristics');
  const preferred = becomesHlg || (format.preferredTransfer !== undefined && transfer === effectiveTransfer(format));
  return {
    colourPrimaries: pick('colourPrimaries'),
    transferCharacteristics: preferred ? effectiveTransfer(format) : pick('transferCharacteristics'),
    matrixCoefficients: pick('matrixCoefficients'),
    fullRange:
      stated?.fullRange === undefined && (quickTime || (stated && !signalType?.fullRange))
        ? undefined
        : (signalType?.fullRange ?? stated?.fullRange),
  };
}

/** Whether a colr box with these values would be true of the video. */
export function isTrueColour(colour: ColourInformation, format: VideoFormat, entry: ColourForm): boolean {
  return showStatedColour(colour) === showStatedColour(trueColour(format, colour, entry) as ColourInformation);
}

/** Whether replacing `stated` by `colour` keeps every value that the VUI leaves unspecified. */
export function keepsUnstated(colour: ColourInformation, stated: ColourInformation | undefined, sps: Sps): boolean {
  const [now, before] = [colour, stated ?? NO_COLOUR].map(codePoints);
  const keepsRange = sps.vui?.signalType !== undefined || !colour.fullRange === !stated?.fullRange;
  return (
    keepsRange && codePoints(knownColourOf(sps)).every((value, i) => value !== UNSPECIFIED || now[i] === before[i])
  );
}

export function showStatedColour(colour: ColourInformation): string {
  return `${codePoints(colour).join('/')}${colour.fullRange ? ', full range' : ''}`;
}
