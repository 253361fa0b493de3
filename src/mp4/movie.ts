/** ISO/IEC 14496-12 8.2 to 8.8.3: the movie box, and the brands of the file type box. */

import { repeat } from '../bits/reader.ts';
import { type Box, type BoxField, boxError, childOf, childrenOf, fieldOf, requiredChild, widthOf } from './box.ts';
import { fieldsOf } from './fields.ts';
import { type Dimensions, readSampleEntry, type SampleEntry } from './sample-entry.ts';

export interface SampleDefaults {
  descriptionIndex: number;
  duration: number;
  size: number;
  flags: number;
}

export interface Track {
  id: number;
  /** The handler_type, such as `vide` or `soun`. */
  handler: string;
  isVideo: boolean;
  timescale: number;
  tkhd: Box;
  mdhd: Box;
  vmhd?: Box;
  stbl: Box;
  /** The boxes in stsd. */
  descriptions: Box[];
  /** Of a video track: by their index in stsd, the entries that are HEVC or AVC. */
  entries: (SampleEntry | undefined)[];
  defaults: SampleDefaults;
}

export interface Movie {
  box: Box;
  mvhd: Box;
  tracks: Track[];
  /** Whether it announces fragments. */
  fragmented: boolean;
}

export const REMUX_TO_MOV = 'remux it with: ffmpeg -i INPUT -map 0:V -map "0:a?" -c copy OUTPUT.mov';

export function readMovie(box: Box): Movie {
  if (childOf(box, 'cmov')) throw boxError(box, `is compressed; ${REMUX_TO_MOV}`);
  const mvex = childOf(box, 'mvex');
  const tracks = childrenOf(box, 'trak').map((trak) => readTrack(trak, mvex));
  if (new Set(tracks.map(({ id }) => id)).size < tracks.length) throw boxError(box, 'has two tracks with one track_ID');
  return { box, mvhd: requiredChild(box, 'mvhd'), tracks, fragmented: mvex !== undefined };
}

function readTrack(trak: Box, mvex: Box | undefined): Track {
  const tkhd = requiredChild(trak, 'tkhd');
  const mdhd = requiredChild(trak, 'mdia', 'mdhd');
  const stbl = requiredChild(trak, 'mdia', 'minf', 'stbl');
  const id = fieldsOf('tkhd', tkhd).track_id;
  const { timescale } = fieldsOf('mdhd', mdhd);
  const hdlr = requiredChild(trak, 'mdia', 'hdlr').body;
  const handler = hdlr.toString('latin1', 8, 12);
  // QuickTime has a component type where ISO BMFF has pre_defined.
  const quickTime = hdlr.toString('latin1', 4, 8) === 'mhlr';
  const isVideo = handler === 'vide';
  if (isVideo && timescale === 0) throw boxError(mdhd, 'has a timescale of 0');
  const descriptions = requiredChild(stbl, 'stsd').children;
  const trex = childrenOf(mvex, 'trex').find((box) => fieldOf(box, 4, 4) === id);
  const fields = trex && fieldsOf('trex', trex);
  return {
    id,
    handler,
    isVideo,
    timescale,
    tkhd,
    mdhd,
    vmhd: childOf(trak, 'mdia', 'minf', 'vmhd'),
    stbl,
    descriptions,
    entries: isVideo ? descriptions.map((box) => readSampleEntry(box, quickTime)) : [],
    defaults: {
      descriptionIndex: fields?.default_sample_description_index || 1,
      duration: fields?.default_sample_duration ?? 0,
      size: fields?.default_sample_size ?? 0,
      flags: fields?.default_sample_flags ?? 0,
    },
  };
}

/** The tracks that hold HEVC or AVC. */
export function videoTracks({ tracks }: Movie): Track[] {
  return tracks.filter(({ entries }) => entries.some((entry) => entry !== undefined));
}

export function firstEntry({ entries }: Track): SampleEntry {
  return entries.find((entry) => entry !== undefined) as SampleEntry;
}

/** Also when it has a clear lead, under a sample entry of its own. */
export function isEncrypted({ entries }: Track): boolean {
  return entries.some((entry) => entry?.encrypted);
}

/** The sample tables that are not empty. */
export function filledTables({ stbl }: Track): string[] {
  const countAt: Record<string, number> = { stsc: 4, stsz: 8, stz2: 8, stco: 4, co64: 4 };
  return stbl.children
    .filter((box) => Object.hasOwn(countAt, box.type) && fieldOf(box, countAt[box.type], 4) > 0)
    .map(({ type }) => type);
}

/** Whether every sample is in a fragment. */
export function isWhollyFragmented(movie: Movie): boolean {
  return movie.fragmented && movie.tracks.every((track) => filledTables(track).length === 0);
}

/** The duration in mvhd, tkhd or mdhd. It follows two times, and a timescale or a track_ID and a reserved word. */
export function durationField(box: Box): BoxField {
  return { box, at: 4 + 2 * widthOf(box) + (box.type === 'tkhd' ? 8 : 4), length: widthOf(box) };
}

export const FIXED_POINT_ONE = 0x10000;

export function presentationSizeOf({ tkhd }: Track): Dimensions {
  const { width, height } = fieldsOf('tkhd', tkhd);
  return { width: width / FIXED_POINT_ONE, height: height / FIXED_POINT_ONE };
}

export function compatibleBrands({ body }: Box): string[] {
  return repeat(Math.max(0, (body.length >> 2) - 2), (i) => body.toString('latin1', 8 + 4 * i, 12 + 4 * i));
}

/**
 * What fragments a file as `fix` needs it. The maps leave out a timecode track, which MP4 cannot take as it is;
 * `-strict unofficial` keeps a Dolby Vision record, and delay_moov the edit lists.
 */
export function fragmentingCommand(sampleEntry?: string): string {
  const tag = sampleEntry ? ` -tag:v ${sampleEntry}` : '';
  const flags = 'frag_keyframe+empty_moov+delay_moov+default_base_moof';
  return `ffmpeg -i INPUT -map 0:v -map "0:a?" -c copy${tag} -strict unofficial -movflags ${flags} OUTPUT.mp4`;
}

/** Why a file cannot be a segment, or meet an operation point. */
export const NOT_FRAGMENTED = `its samples are not all in fragments; fragment it with: ${fragmentingCommand()}`;

/** Whether its matrix turns the picture on its side. */
export function isTurned({ tkhd }: Track): boolean {
  const [a, b] = fieldsOf('tkhd', tkhd).matrix;
  return a === 0 && b !== 0;
}
