/** RFC 8216 section 7, and section 8 of its second edition: the protocol version that a playlist needs. */

import type { Playlist } from './playlist.ts';
import type { Tag } from './tags.ts';

/** The lowest version that has every feature of the playlist, and the feature that calls for it. */
export function neededVersion(playlist: Playlist): { version: number; feature: string } {
  const { segments } = playlist;
  const some = (name: string, test: (attributes: Tag['attributes']) => unknown): boolean =>
    playlist.tagsNamed(name).some((tag) => test(tag.attributes));
  const hasReq = (values: Tag['attributes']): boolean => Object.keys(values).some((name) => name.startsWith('REQ-'));
  const features: [number, string, boolean][] = [
    [12, 'a REQ- attribute', some('STREAM-INF', hasReq) || some('I-FRAME-STREAM-INF', hasReq)],
    [11, 'QUERYPARAM', some('DEFINE', (values) => values.QUERYPARAM)],
    [10, 'a skip of date ranges', some('SKIP', (values) => values['RECENTLY-REMOVED-DATERANGES'] !== undefined)],
    [9, 'EXT-X-SKIP', playlist.has('SKIP')],
    [8, 'EXT-X-DEFINE', playlist.has('DEFINE')],
    [7, 'a SERVICE in INSTREAM-ID', some('MEDIA', (values) => values['INSTREAM-ID']?.startsWith('SERVICE'))],
    [playlist.has('I-FRAMES-ONLY') ? 5 : 6, 'EXT-X-MAP', playlist.has('MAP')],
    [5, 'KEYFORMAT or SAMPLE-AES', some('KEY', (values) => values.KEYFORMAT ?? values.METHOD === 'SAMPLE-AES')],
    [5, 'KEYFORMATVERSIONS', some('KEY', (values) => values.KEYFORMATVERSIONS)],
    [4, 'EXT-X-I-FRAMES-ONLY', playlist.has('I-FRAMES-ONLY')],
    [4, 'EXT-X-BYTERANGE', segments.some(({ role, ranges }) => role === 'media' && ranges.length > 0)],
    [3, 'a fraction in EXTINF', segments.some(({ role, duration }) => role === 'media' && duration % 1 !== 0)],
    [2, 'IV', some('KEY', (values) => values.IV)],
  ];
  const [version, feature] = features.find(([, , isUsed]) => isUsed) ?? [1, 'nothing'];
  return { version, feature };
}
