/** Checks the formats and layers of a video stream against the rules common to all containers, once it has ended. */

import type { VideoLog } from '../media/video-log.ts';
import { type HdrSei, onlyKinds } from '../video/hdr-metadata.ts';
import type { StreamFindings } from './stream-findings.ts';

export function checkShownFormats(
  { formats, frameRates, levels, layerSlice }: VideoLog,
  findings: Pick<StreamFindings, 'check'>,
): void {
  if (layerSlice) findings.check('layerSlice', layerSlice.slice, layerSlice.at);
  let earlier: HdrSei = {};
  for (const { format, vps, at, boxes } of formats) {
    const metadata = { ...boxes, ...onlyKinds(format) };
    findings.check(
      'shownFormat',
      { format, vps, metadata, earlier, frameRates, sps: format.sps, lowest: levels.lowest },
      at,
    );
    findings.check('hdrMetadata', metadata, at);
    earlier = { ...earlier, ...onlyKinds(format) };
  }
}
