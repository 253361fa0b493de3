// ffmpeg as an independent reader.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ffmpeg } from './ffmpeg.js';
import { scratch } from './run.js';

export function asFile(bytes, name = 'input') {
  if (typeof bytes === 'string') return bytes;
  const path = join(scratch(), name);
  writeFileSync(path, bytes);
  return path;
}

/** The time and checksum of each decoded frame. */
export function frames(input, stream = '0:v:0') {
  const text = ffmpeg([
    '-copyts',
    '-i',
    asFile(input),
    '-map',
    stream,
    '-fps_mode',
    'passthrough',
    '-f',
    'framemd5',
    '-',
  ]).stdout.toString();
  const rows = text
    .split('\n')
    .filter((line) => /^\d/.test(line))
    .map((line) => line.split(/, */));
  if (rows.length === 0) throw new Error('nothing decodes');
  return rows.map((row) => ({ pts: Number(row[2]), md5: row[5] }));
}

/** Returns a function that gives the different values that trace_headers reads for a syntax element. */
export function traced(input, format) {
  const args = [
    '-v',
    'info',
    format ? ['-f', format] : [],
    '-i',
    asFile(input),
    '-map',
    '0:v:0',
    '-c',
    'copy',
    '-bsf:v',
    'trace_headers',
    '-f',
    'null',
    '-',
  ];
  const rows = [
    ...ffmpeg(args)
      .stderr.toString()
      .matchAll(/ (\w+(?:\[\d+\])*) +[01]+ = (-?\d+)/g),
  ];
  return (field) => [...new Set(rows.filter((row) => row[1] === field).map((row) => Number(row[2])))];
}

/** What ffmpeg makes of a clip with these options. */
export function remuxed(input, name, ...options) {
  const path = join(scratch(), name);
  ffmpeg(['-i', asFile(input), options, path]);
  return path;
}
