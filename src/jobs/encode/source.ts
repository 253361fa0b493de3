/** Describes a master from ffmpeg's log of its input, since ffprobe may not be installed. */
import { HevcSignalError } from '../../errors.ts';
import { UNSPECIFIED } from '../../video/colour.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { type AudioStream, readAudioStream } from './audio.ts';

export interface Master extends HdrSei {
  /** The index of its video stream, and that stream's codec and pixel format by ffmpeg's names. */
  stream: number;
  codec: string;
  pixelFormat: string;
  /** In square pixels and turned upright, but before any cropping by the container. */
  width: number;
  height: number;
  frameRate?: number;
  interlaced: boolean;
  fullRange: boolean;
  colour: ColourDescription;
  /** A value of chroma_sample_loc_type. */
  chromaLocation: number;
  /** Whether its samples are Dolby Vision's IPT, which ffmpeg decodes as if they were YCbCr. */
  ipt: boolean;
  audio: AudioStream[];
  duration?: number;
}

/** ffmpeg's names for the code points of ISO/IEC 23091-2, by value. */
export const COLOUR_NAMES: Record<keyof ColourDescription, string[]> = {
  colourPrimaries:
    'reserved bt709 unknown reserved bt470m bt470bg smpte170m smpte240m film bt2020 smpte428 smpte431 smpte432'.split(
      ' ',
    ),
  transferCharacteristics: [
    ...'reserved bt709 unknown reserved bt470m bt470bg smpte170m smpte240m linear log100 log316'.split(' '),
    ...'iec61966-2-4 bt1361e iec61966-2-1 bt2020-10 bt2020-12 smpte2084 smpte428 arib-std-b67'.split(' '),
  ],
  matrixCoefficients:
    'gbr bt709 unknown reserved fcc bt470bg smpte170m smpte240m ycgco bt2020nc bt2020c smpte2085 chroma-derived-nc chroma-derived-c ictcp'.split(
      ' ',
    ),
};

const CHROMA_LOCATIONS = ['left', 'center', 'topleft', 'top', 'bottomleft', 'bottom'];
/** What ffmpeg prints for the rates that end in /1001. */
const ROUNDED_RATES: Record<string, number> = { '23.98': 24, '29.97': 30, '47.95': 48, '59.94': 60, '119.88': 120 };

/** Converts a match of ffmpeg's HH:MM:SS.ss. */
export function secondsOf([, hours, minutes, seconds]: RegExpExecArray): number {
  return Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
}

/** Reads the lines that describe the input, at the verbose level. */
export function readMaster(said: readonly string[]): Master {
  const start = said.findIndex((line) => line.startsWith('Input #'));
  const end = said.findIndex((line) => /^(Stream mapping|Output #)/.test(line));
  const lines = said.slice(Math.max(0, start), end < 0 ? undefined : end);
  const isStream = (line: string): boolean => /^\s+Stream #0:\d+/.test(line);
  const at = lines.findIndex(
    (line) => isStream(line) && line.includes(': Video: ') && !line.includes('(attached pic)'),
  );
  const video =
    /Stream #0:(\d+).*?: Video: (\w+).*?, (?!\d+ reference)(\w+)(?:\(((?:[^()]|\([^()]*\))*)\))?, (\d+)x(\d+)/.exec(
      lines[at] ?? '',
    );
  if (!video)
    throw new HevcSignalError('UNSUPPORTED_INPUT', 'ffmpeg finds no video in it; name a master with a video stream');
  const [, stream, codec, pixelFormat, detailText = '', codedWidth, codedHeight] = video;
  const details = detailText.split(', ');
  const next = lines.findIndex((line, i) => i > at && isStream(line));
  const sideData = lines.slice(at + 1, next < 0 ? undefined : next).join('\n');

  const [, sarWidth = 1, sarHeight = 1] = [...lines[at].matchAll(/SAR ([1-9]\d*):([1-9]\d*)/g)].at(-1) ?? [];
  const size = [Math.round((Number(codedWidth) * Number(sarWidth)) / Number(sarHeight)), Number(codedHeight)];
  const [width, height] = /rotation of -?(90|270)\./.test(sideData) ? size.reverse() : size;
  const rate = (/([\d.]+) fps/.exec(lines[at]) ?? /([\d.]+) tbr/.exec(lines[at]))?.[1];
  const clock = /Duration: (\d+):(\d+):([\d.]+)/.exec(lines.join('\n'));
  const chromaLocation = CHROMA_LOCATIONS.findIndex((name) => details.includes(name));
  return {
    stream: Number(stream),
    codec,
    pixelFormat,
    width,
    height,
    frameRate:
      rate === undefined ? undefined : rate in ROUNDED_RATES ? (ROUNDED_RATES[rate] * 1000) / 1001 : Number(rate),
    interlaced: details.some((detail) => /^(top|bottom) (coded )?first/.test(detail)),
    fullRange: details.includes('pc') || pixelFormat.startsWith('yuvj'),
    colour: colourIn(details),
    chromaLocation: Math.max(0, chromaLocation),
    ipt: statesIpt(sideData),
    audio: lines.filter((line) => isStream(line) && line.includes(': Audio: ')).map(readAudioStream),
    duration: clock ? secondsOf(clock) : undefined,
    ...hdrIn(sideData),
  };
}

/** ffmpeg prints matrix/primaries/transfer, or one name when all three have it. */
function colourIn(details: readonly string[]): ColourDescription {
  const text = details.find((detail) => detail.includes('/') || COLOUR_NAMES.matrixCoefficients.includes(detail)) ?? '';
  const [matrix, primaries = matrix, transfer = matrix] = text.split('/');
  const code = (key: keyof ColourDescription, name: string): number => {
    const value = COLOUR_NAMES[key].indexOf(name);
    return name === '' || name === 'reserved' ? UNSPECIFIED : value < 0 ? 255 : value;
  };
  return {
    colourPrimaries: code('colourPrimaries', primaries),
    transferCharacteristics: code('transferCharacteristics', transfer),
    matrixCoefficients: code('matrixCoefficients', matrix),
  };
}

/**
 * Profile 5 is always IPT, and 10 and 20 are when their compatibility id is 0. For the other profiles, ffmpeg also
 * prints 0 when a record is too old to have the id.
 */
function statesIpt(sideData: string): boolean {
  return /DOVI configuration record:.* profile: (5,|(10|20),.* compatibility id: 0\b)/.test(sideData);
}

/** The HDR metadata that a container holds. */
function hdrIn(text: string): HdrSei {
  const point = (name: string): { x: number; y: number } => {
    const [, x, y] = new RegExp(`[ :]${name}\\(([\\d.]+)[, ]+([\\d.]+)\\)`).exec(text) ?? [];
    return { x: Math.round(Number(x) * 50000), y: Math.round(Number(y) * 50000) };
  };
  const luminance = /has_primaries:1 has_luminance:1.*min_luminance=([\d.]+), max_luminance=([\d.]+)/.exec(text);
  const light = /MaxCLL=(\d+), MaxFALL=(\d+)/.exec(text);
  return {
    masteringDisplay: luminance
      ? {
          displayPrimaries: ['g', 'b', 'r'].map(point),
          whitePoint: point('wp'),
          minLuminance: Math.round(Number(luminance[1]) * 10000),
          maxLuminance: Math.round(Number(luminance[2]) * 10000),
        }
      : undefined,
    contentLight: light ? { maxCll: Number(light[1]), maxFall: Number(light[2]) } : undefined,
  };
}
