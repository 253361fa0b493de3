/** The static HDR metadata that the user asserts, and the video that it can be true of. */
import { colourOf, HDR_TRANSFERS } from '../../video/colour.ts';
import type { VideoFormat } from '../../video/format.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { ColourDescription } from '../../video/vui.ts';

/** The values of `--master-display` and `--max-cll`, and of `--colour`, which may make the video PQ or HLG. */
export interface HdrAssertion {
  /** It has a key only for a message that is given. */
  hdrSei?: HdrSei;
  colour?: ColourDescription;
}

/** The HDR SEI that the options ask for. Undefined unless the video is PQ or HLG. */
export function assertedSei(format: VideoFormat | undefined, { hdrSei, colour }: HdrAssertion): HdrSei | undefined {
  if (!format || !hdrSei) return undefined;
  const transfer = format.preferredTransfer ?? (colour ?? colourOf(format.sps)).transferCharacteristics;
  return HDR_TRANSFERS.includes(transfer) ? hdrSei : undefined;
}
