/** Puts the formats of a video stream to the rules that hold in every container, once its log has ended. */
import type { Findings } from '../targets/findings.ts';
import { onlyKinds } from '../video/hdr-metadata.ts';
import type { VideoLog } from './video-log.ts';

export function checkShownFormats({ formats }: VideoLog, findings: Pick<Findings, 'check'>): void {
  for (const { format, at, boxes } of formats) {
    const metadata = { ...boxes, ...onlyKinds(format) };
    findings.check('shownFormat', { format, metadata }, at);
    findings.check('hdrMetadata', metadata, at);
  }
}
