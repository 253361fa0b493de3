/** The target `generic`: each format's own rules, and that container and manifest agree with the bitstream. */

import { h222Table } from '../containers/ts/rules/rows.ts';
import { rfc8216Table } from '../manifests/hls/rules/rows.ts';
import { extend, rowsOf, type Table, type TableOptions } from '../rules/table.ts';

const hevc = rowsOf('H.265');
const bmff = rowsOf('ISO/IEC 14496-12');
const nalFormat = rowsOf('ISO/IEC 14496-15');
const dash = rowsOf('ISO/IEC 23009-1');
/** Dolby's documents are not at hand, so a clause names the document and no section of it. */
const dolby = rowsOf('Dolby Vision');

/** For the rules that can also demand what the format leaves optional. */
const OPTIONAL = { required: false };

export function genericTable(options: TableOptions): Table {
  return extend(extend(h222Table(options), rfc8216Table(options)), {
    'video/syntax': hevc.shall('7.3'),
    'video/sei-stop-bit': hevc.shall('7.3.2.4'),
    'video/delimiter-first': hevc.shall('7.4.2.4.4'),
    'video/sps-end': hevc.shall('7.3.2.2.1'),
    'video/reserved-colour': hevc.shall('E.3.1'),
    'video/vps-timing': hevc.shall('E.3.1'),
    'video/hdr-metadata-changes': hevc.advise('D.3.28'),
    'video/hdr-metadata-present': hevc.advise('D.3.28'),
    'video/hdr-metadata-on-sdr': hevc.advise('D.3.28'),
    'video/hdr-metadata-zeros': hevc.advise('D.3.28'),
    'video/mastering-primaries-order': hevc.advise('D.3.28'),
    'video/mastering-luminance': hevc.advise('D.3.28'),
    'video/light-levels': hevc.advise('D.3.35'),
    'video/hdr-bit-depth': hevc.advise('E.3.1'),
    'video/uncropped': hevc.advise('7.4.3.2.1'),

    'ts/dolby-vision-descriptor-present': dolby.advise('MPEG-TS'),
    'ts/dolby-vision-descriptor': dolby.shall('MPEG-TS'),
    'ts/dolby-vision-stream-type': dolby.should('MPEG-TS'),

    'mp4/record-sei-stop-bit': hevc.shall('7.3.2.4'),

    'mp4/record-parameter-sets': nalFormat.shall('8.3.3.1', OPTIONAL),
    'mp4/record-completeness': nalFormat.shall('8.4.1.1.1'),
    'mp4/record-incomplete-in-band': nalFormat.advise('8.3.3.1', OPTIONAL),
    'mp4/record-order': nalFormat.should('8.3.3.1'),
    'mp4/record-stale': nalFormat.should('8.3.3.1'),
    'mp4/record-matches': nalFormat.shall('8.3.3.1', { exact: false }),
    'mp4/sample-entry-size': nalFormat.shall('4.5', { exact: false }),
    'mp4/pixel-aspect': bmff.advise('12.1.4'),
    'mp4/colour-box-present': bmff.advise('12.1.5', {}),
    'mp4/colour-box': bmff.shall('12.1.5', {}),
    'mp4/hdr-boxes-present': bmff.advise('12.1.7'),
    'mp4/hdr-boxes': bmff.shall('12.1.7'),
    'mp4/dolby-vision-record-present': dolby.advise('ISO BMFF'),
    'mp4/dolby-vision-record': dolby.shall('ISO BMFF'),
    'mp4/dolby-vision-entry': dolby.should('ISO BMFF', { renames: false }),
    'mp4/index-reference-id': bmff.shall('8.16.3'),
    'mp4/index-offsets': bmff.shall('8.16.3'),
    'mp4/open-gop': bmff.advise('I.3'),
    'mp4/out-of-band-parameter-sets': nalFormat.shall('8.4.1.1.1'),
    // hev1 may keep its parameter sets in the sample entry alone, but whoever asks for it wants them in band.
    'mp4/in-band-parameter-sets': options.sampleEntry === 'hev1' && nalFormat.advise('8.4.1.1.1'),

    'dash/segment': dash.shall('5.3.9'),
    'dash/media-read': dash.should('5.3.9'),
    'dash/byte-ranges': dash.shall('5.3.9'),
    'dash/codecs-present': dash.shall('5.3.7.2', OPTIONAL),
    'dash/codecs-covers': dash.shall('5.3.7.2', OPTIONAL),
    'dash/max-size': dash.shall('5.3.3.2', {}),
    'dash/max-frame-rate': dash.shall('5.3.3.2'),
    'dash/set-defaults': dash.advise('5.3.7.2'),
    'dash/colour-values': dash.shall('5.8.4.8', { onRepresentations: true }),
    'dash/essential-colour': dash.advise('5.8.4.8'),
    'dash/representation-codecs': dash.shall('5.3.7.2'),
    'dash/supplemental-codecs': rowsOf('SCTE 214-1').should('supplementalCodecs'),
    'dash/size': dash.shall('5.3.7.2', OPTIONAL),
    'dash/frame-rate': dash.shall('5.3.7.2', OPTIONAL),
    'dash/start-with-sap': dash.shall('5.3.7.2', OPTIONAL),
  });
}
