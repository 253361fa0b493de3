/** The HLS input format, for a playlist that comes without its folder. jobs/presentation reads one with its media. */

import { decodeText } from '../../bits/text.ts';
import { mp4 } from '../../containers/mp4/container.ts';
import { ts } from '../../containers/ts/container.ts';
import type { InputFormat } from '../../pass/input-format.ts';
import { runToEnd } from '../../steps.ts';
import { gatherDocument, warnOfNoMedia } from '../gather.ts';
import { NO_DOCUMENTS, NO_MEDIA, NOWHERE } from '../media-source.ts';
import { analysePlaylists } from './pass.ts';
import { readHlsPresentation } from './presentation.ts';
import { HLS_RULES } from './rules/list.ts';
import { hlsRows } from './rules/rows.ts';
import { fixPlaylists } from './writer.ts';

/** A playlist begins with a tag, or with comments and then a tag, within its first PLAYLIST_BYTES. */
const PLAYLIST_START = /^\s*(#.*[\r\n]\s*)*?#EXT(M3U|INF|-X-)/;
const PLAYLIST_BYTES = 512;

export const hls = {
  name: 'hls',
  title: 'an HLS playlist',
  extensions: ['m3u8', 'm3u'],
  rules: HLS_RULES,
  rows: hlsRows,
  // Where no segment is read, either container may be there.
  groups: (pass) => [
    ...new Set([
      'hls',
      ...[ts, mp4].flatMap(({ name, groups }) =>
        pass.segmentFormats.has(name) || pass.segmentFormats.size === 0 ? groups(pass) : [],
      ),
    ]),
  ],
  options: ['tstd', 'hdrWcgIdc', 'timingDescriptor', 'sampleEntry', 'dolbyVision'],
  detect: (head) => PLAYLIST_START.test(decodeText(head.subarray(0, PLAYLIST_BYTES))),
  open: (pass, { sink }) =>
    gatherDocument(pass.settings.limits, (bytes) => {
      const { settings, notifier } = pass;
      const entry = { url: NOWHERE, bytes };
      if (sink) {
        warnOfNoMedia(pass, 'hls');
        const setting = { source: NO_MEDIA, open: NO_DOCUMENTS, settings, notifier, entryOnly: true };
        const { documents } = runToEnd(fixPlaylists(entry, setting));
        sink.write(documents[0]?.bytes ?? bytes);
      } else {
        const presentation = readHlsPresentation(entry, NO_DOCUMENTS, NO_MEDIA, settings.limits);
        runToEnd(analysePlaylists(presentation, NO_MEDIA, NO_DOCUMENTS, pass));
      }
    }),
} as const satisfies InputFormat;
