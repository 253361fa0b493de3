/** The static HDR metadata that a header can state for a whole track, going by the SEI in each of its formats. */

import { effectiveTransfer, SDR_TRANSFERS } from './colour.ts';
import { isProfile5 } from './dolby-vision.ts';
import type { VideoFormat } from './format.ts';
import type { ContentLight, HdrSei, HdrSeiKind, MasteringDisplay } from './hdr-metadata.ts';
import { hasFallAboveCll, hasWrongOrder, hasWrongUnit, sameMessage } from './hdr-metadata.ts';

export interface HeaderValue<Message> {
  /** What the header should state. Absent where no one value is true of the whole track. */
  wanted?: Message;
  /** What the SEI says, if the header says otherwise. */
  contradiction?: Message;
}

/** `stated` is what the header has. SEI that is unknown or doubtful calls for nothing, and contradicts nothing. */
export function headerValue(
  kind: HdrSeiKind,
  formats: readonly VideoFormat[],
  stated: HdrSei,
): HeaderValue<MasteringDisplay | ContentLight> {
  const described = formats.filter((format) => format[kind]);
  if (described.length === 0 || described.some(isSdr)) return {};
  const { wanted, contradiction } =
    kind === 'masteringDisplay'
      ? displayOf(
          described.flatMap((format) => format[kind] ?? []),
          stated[kind],
        )
      : lightOf(
          described.flatMap((format) => format[kind] ?? []),
          stated[kind],
          described.length < formats.length,
        );
  return { wanted: described.length === formats.length ? wanted : undefined, contradiction };
}

export function isSdr(format: VideoFormat): boolean {
  return SDR_TRANSFERS.includes(effectiveTransfer(format)) && !isProfile5(undefined, format);
}

/** Of several grades, a header may name any one, and we name none. A black of 0 is unknown, and replaces no other. */
function displayOf(all: MasteringDisplay[], stated: MasteringDisplay | undefined): HeaderValue<MasteringDisplay> {
  if (!all.every(isSoundDisplay)) return {};
  const known = all.map((display) => ({
    ...display,
    minLuminance: display.minLuminance || (stated?.minLuminance ?? 0),
  }));
  return {
    wanted: all.every((display) => sameMessage(display, all[0])) ? known[0] : undefined,
    contradiction: stated && !known.some((display) => sameMessage(display, stated)) ? all[0] : undefined,
  };
}

function isSoundDisplay(display: MasteringDisplay): boolean {
  const isKnown = [...display.displayPrimaries, display.whitePoint].every(({ x, y }) => x > 0 && y > 0);
  return isKnown && display.maxLuminance > 0 && !hasWrongOrder(display) && !hasWrongUnit(display);
}

/** The maxima, where each is known throughout. If the SEI `isPartial`, the pictures without it may be brighter. */
function lightOf(all: ContentLight[], stated: ContentLight | undefined, isPartial: boolean): HeaderValue<ContentLight> {
  const highest = (key: keyof ContentLight): number => {
    const values = all.map((light) => light[key]);
    const header = stated?.[key] ?? 0;
    return values.includes(0) ? header : Math.max(...values, isPartial ? header : 0);
  };
  const wanted = { maxCll: highest('maxCll'), maxFall: highest('maxFall') };
  if ([wanted, ...all].some(hasFallAboveCll) || wanted.maxCll + wanted.maxFall === 0) return {};
  return { wanted, contradiction: stated && !sameMessage(wanted, stated) ? wanted : undefined };
}
