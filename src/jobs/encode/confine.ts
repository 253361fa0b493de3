/** Keeps ffmpeg from reading outside a worker's root by way of a master that names other files. */
import { HevcSignalError } from '../../errors.ts';
import { checkPlaylist, isPlaylist } from './playlist.ts';

/**
 * ffmpeg's demuxers that read nothing but the file that they are given. That of MOV follows data references only
 * with -enable_drefs. DASH, concat, IMF and image sequences are among those left out.
 */
const SELF_CONTAINED = [
  'mov,mxf,matroska,mpegts,mpeg,avi,asf,flv,nut,ogg,gxf,lxf,dv,wtv,rm,ivf,yuv4mpegpipe,gif,apng',
  'hevc,h264,vvc,mpegvideo,m4v,vc1,av1,obu,dnxhd,dirac,mjpeg',
].join(',');
const SEGMENT_FORMATS = 'mpegts,mov,aac,ac3,eac3,mp3,webvtt';

/** The input options for every run of ffmpeg on this master. */
export async function confiningOptions(master: string, root: string, signal?: AbortSignal): Promise<string[]> {
  if (!isPlaylist(master)) return ['-protocol_whitelist', 'file', '-format_whitelist', SELF_CONTAINED];
  await checkPlaylist(master, root, signal);
  // Only ffmpeg sees what an encrypted segment or a byte range holds, so the segments get a whitelist without HLS.
  return [
    ['-protocol_whitelist', 'file,crypto', '-format_whitelist', 'hls'],
    ['-seg_format_options', `format_whitelist=${SEGMENT_FORMATS}`],
  ].flat();
}

/** ffmpeg's failure as a refusal, if a whitelist caused it. A worker does not retry a refusal. */
export function asRefusal(error: unknown): unknown {
  if (!(error instanceof HevcSignalError && error.message.includes('Format not on whitelist'))) return error;
  return new HevcSignalError(
    'REFUSED',
    "its format could lead ffmpeg outside the worker's root, as DASH, concat, IMF and image sequences can; give a master that is one file, such as MOV, MP4, MXF, Matroska or MPEG-TS, or an HLS playlist of media segments",
    { cause: error },
  );
}
