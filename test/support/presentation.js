// Writes DASH presentations into a folder.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join as joinPath } from 'node:path';
import { join } from './bits.js';
import { colr, fragment, groupsOf, initSegment } from './mp4-writer.js';
import { video } from './video.js';

export const property = (kind, name, value) =>
  `<${kind}Property schemeIdUri="urn:mpeg:mpegB:cicp:${name}" value="${value}"/>`;

export const essentials = (transfer = 16) =>
  [
    property('Essential', 'ColourPrimaries', 9),
    property('Essential', 'TransferCharacteristics', transfer),
    property('Essential', 'MatrixCoefficients', 9),
  ].join('\n      ');

export const HDR10_PLUS = '<SupplementalProperty schemeIdUri="http://dashif.org/metadata/hdr" value="SMPTE2094-40"/>';

export const TEMPLATE =
  '<SegmentTemplate timescale="90000" duration="18000" presentationTimeOffset="90000" initialization="$RepresentationID$/init.mp4" media="$RepresentationID$/$Number$.m4s"/>';

/** By default it conforms, for two Representations of the default video. */
export function manifest({
  properties = essentials(),
  addressing = TEMPLATE,
  ids = ['a', 'b'],
  attributes = 'type="static" mediaPresentationDuration="PT0.4S"',
} = {}) {
  return `<?xml version="1.0" encoding="UTF-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-live:2011" ${attributes}>
  <Period id="p">
    <AdaptationSet id="v" contentType="video" codecs="hvc1.2.4.L60.B0" maxWidth="1280" maxHeight="720" frameRate="25" startWithSAP="1">
      ${properties}
      ${addressing}
      ${ids.map((id) => `<Representation id="${id}" bandwidth="1000000" width="426" height="240"></Representation>`).join('\n      ')}
    </AdaptationSet>
  </Period>
</MPD>
`;
}

/** The init segment and the media segments of one Representation. `file` goes to the MP4 writer, the rest to `video`. */
export function segmentsOf({ file, ...options } = {}) {
  const units = video(options);
  const all = { colour: colr(options.colour ?? [9, 16, 9]), ...file };
  return [initSegment(units, all), ...groupsOf(units, all.per).map((group, i) => fragment(group, i + 1, 0, all))];
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(joinPath(folder, name)), { recursive: true });
    writeFileSync(joinPath(folder, name), Array.isArray(content) ? join(content) : content);
  }
}

/** The files that TEMPLATE names. */
export function numbered(id, options) {
  return Object.fromEntries(
    segmentsOf(options).map((bytes, i) => [`${id}/${i === 0 ? 'init.mp4' : `${i}.m4s`}`, bytes]),
  );
}

/** Returns the path of the manifest. `a` and `b` are the options of each Representation's media. */
export function writePresentation(folder, { text = manifest(), a, b = a, files } = {}) {
  writeFiles(folder, { 'stream.mpd': text, ...numbered('a', a), ...numbered('b', b), ...files });
  return joinPath(folder, 'stream.mpd');
}
