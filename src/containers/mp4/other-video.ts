/** Notes about video tracks that are encrypted, or are neither HEVC nor H.264. */

import { isEncrypted } from '../../media/track.ts';
import type { Pass } from '../../pass/pass.ts';
import type { MovieHeader, MovieSetting } from './movie-pass.ts';
import type { Track } from './read/movie.ts';
import { isOtherVideo, videoTracks } from './read/movie.ts';
import { entryType } from './read/sample-entry.ts';

/** Notes the video that cannot be read. The rules on moov run even if there is no HEVC or H.264. */
export function checkOtherVideo(pass: Pass, { movie, file }: MovieHeader, { place, findingsFor }: MovieSetting): void {
  for (const track of videoTracks(movie))
    if (isEncrypted(track)) pass.note(`track ${track.id} is encrypted, so its slices are not read`);
  const others = movie.tracks.filter(isOtherVideo);
  const typeOf = ({ descriptions }: Track): string | undefined => descriptions.map(entryType)[0];
  pass.hasOtherVideo ||= others.length > 0;
  for (const track of others) {
    pass.note(`track ${track.id} is ${typeOf(track) ?? 'empty'}, which is neither HEVC nor H.264`);
    pass.addUnreadVideo({ ...place, trackId: track.id }, true);
  }
  if (videoTracks(movie).length > 0) return;
  const [track] = others;
  if (!track) {
    pass.unread.warning('no-video', 'the file has no video track, so nothing is checked');
    return;
  }
  const at = { ...place, ...file.place, offset: movie.box.start, trackId: track.id };
  const codec = typeOf(track) ?? 'unknown';
  const findings = findingsFor?.(codec) ?? pass.streamFindings(codec, at);
  findings.check('movie', { movie, track }, at, true);
  if (!findingsFor) findings.conclude(pass, { trackId: track.id });
}
