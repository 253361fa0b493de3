/** The target `apple`: the general items of Apple's HLS authoring specification, as revised on 2025-06-26. */

import type { SiblingFacts, VariantFacts } from '../../manifests/hls/rules/facts.ts';
import { changesIn, codecsAbove, definitionOf } from '../../manifests/hls/rules/shared.ts';
import type { TableOptions } from '../../rules/options.ts';
import { type Row, rowsOf, type Table } from '../../rules/table.ts';
import { HIGH } from '../../video/avc/sps.ts';
import { MAIN, MAIN_10 } from '../../video/hevc/profile-tier-level.ts';
import type { KnownTable } from '../catalogue.ts';
import { genericTables } from '../generic.ts';

const { shall, should } = rowsOf('Apple HLS');

const FRAME_RATES = [24000 / 1001, 24, 25, 30000 / 1001, 30, 50, 60000 / 1001, 60];
const MODEST_LEVELS = { avc: 41, hevc: 120 };
const FAIRPLAY = { keyFormat: 'com.apple.streamingkeydelivery', scheme: 'skd:', method: 'SAMPLE-AES' };
/** The items give no margin. Half a second is what 7.7 allows a segment. */
const MARGIN = { margin: 0.5 };

/** Adds further items that state the same rule. `choose` gives the index of the one to cite, or false for the row's. */
function also<Parameters, SubjectFacts = never>(
  row: Row<Parameters>,
  otherClauses: string[],
  choose?: (facts: SubjectFacts) => number | false,
): Row<Parameters, SubjectFacts> {
  const clauseFor = (facts: SubjectFacts): string | undefined => {
    const index = choose?.(facts) ?? false;
    return index === false ? undefined : otherClauses[index];
  };
  return { ...row, otherClauses, clauseFor };
}

export function appleTables(options: TableOptions): Table[] {
  return [...genericTables(options), mediaRows(options), segmentRows(), playlistRows(), ladderRows(options)];
}

/** The rows on the bitstream and its container, which apply to a single file too. */
function mediaRows({ sampleEntry }: TableOptions): KnownTable {
  const ceilings = {
    avc: { name: 'High', profileIdcs: [66, 77, HIGH], levelIdc: 52 },
    hevc: { name: 'Main 10', profileIdcs: [MAIN, MAIN_10], levelIdc: 153 },
  };
  return {
    'video/codec-taken': also(shall('1.1', { codecs: ['avc', 'hevc', 'av01', 'dav1', 'mjpg'] }), ['6.17']),
    'video/profile-ceiling': also(shall('1.3b', ceilings), ['1.6b'], ({ sps }) => sps.codec === 'hevc' && 0),
    'video/high-profile': should('1.4'),
    'ts/hevc-taken': shall('1.5'),
    'video/hdr-format': shall('1.7'),
    'mp4/hdr-sei-in-record': should('1.8'),
    'mp4/dolby-vision-profile': shall('1.9', { profiles: ['5', '8.1', '8.4'], level: 7, toleratedLevel: 9 }),
    'mp4/out-of-band-entry': sampleEntry === undefined && should('1.10'),
    'mp4/dolby-vision-entry': should('1.10', { renames: true }),
    'video/lowest-level': should('1.11'),
    'video/random-access-average': should('1.13', { average: 2, idrOnly: true }),
    'video/not-interlaced': shall('1.14'),
    'video/frame-rate': should('1.18', { name: 'the target', frameRates: FRAME_RATES }),
    'video/max-frame-rate': shall('1.19', { most: 60 }),
    'video/hdr10-metadata': should('1.35'),
    'video/hdr-metadata-present': false,
    'mp4/encryption-pattern': shall('13.7'),
  };
}

function segmentRows(): KnownTable {
  return {
    'hls/audio-tracks': also(shall('2.17'), ['9.7']),
    'hls/timestamp-map': shall('5.3'),
    'hls/i-frame-ranges': shall('6.10'),
    'hls/continuity-counters': shall('7.2'),
    'hls/timestamps': also(shall('7.2'), ['7.3', '7.1'], ({ content }) => content?.container === 'mp4' && 0),
    'hls/random-access': shall('7.4', { idr: true }),
    'hls/target-duration': shall('7.7'),
    'hls/durations': shall('8.1', { margin: 0 }),
    'hls/discontinuity': shall('8.13', { encoding: true }),
    'hls/frame-rate-change': shall('8.14'),
    'hls/map': shall('8.20'),
  };
}

function playlistRows(): KnownTable {
  const byKind = ({ media: { kind } }: SiblingFacts): number | false =>
    kind === 'subtitles' ? 0 : kind === 'iFrames' && 1;
  const byChange = ({ media }: SiblingFacts): number =>
    ['aspect ratio', 'set of colour primaries'].indexOf(changesIn(media)[0]);
  return {
    'hls/audio-container': should('2.1'),
    'hls/he-aac-rate': should('2.4', { most: 64_000 }),
    'hls/accessible-autoselect': also(shall('2.13'), ['4.6'], ({ tag }) => tag.attributes.TYPE !== 'AUDIO' && 0),
    'hls/containers': also(
      shall('2.25', { onlyInMp4: ['mp4a.40.42', 'alac', 'fLaC'] }),
      ['5.2'],
      ({ media }) => media.kind === 'subtitles' && 0,
    ),
    'hls/forced-autoselect': should('5.11'),
    'hls/i-frames-only': shall('6.8'),
    'hls/nominal-target-duration': should('7.5', { seconds: 6 }),
    'hls/nominal-duration': should('7.6', { seconds: 6 }),
    'hls/same-target-duration': also(shall('8.2'), ['5.6', '6.11'], byKind),
    'hls/same-duration': also(shall('8.3', MARGIN), ['5.5', '2.15'], byKind),
    'hls/same-times': shall('8.7'),
    'hls/program-date-time': shall('8.4'),
    'hls/playlist-type': shall('8.6'),
    'hls/language': also(shall('8.10'), ['2.27', '4.7']),
    'hls/live-segments': shall('8.11', { count: 6 }),
    'hls/live-window': should('8.12', { seconds: 900 }),
    'hls/aligned-discontinuities': shall('8.15', MARGIN),
    'hls/one-format': also(should('8.16'), ['3.3', '1.21', '3.2'], byChange),
    'hls/discontinuity-sequence': shall('8.17'),
    'hls/aligned-segments': should('8.22', MARGIN),
    'hls/independent-segments-tag': shall('9.12'),
    'hls/steering-pathway': should('9.18'),
    'hls/key-system': should('13.1', FAIRPLAY),
    'hls/key-attributes': also(
      shall('13.2', FAIRPLAY),
      ['13.3'],
      ({ tag }) => tag.attributes.METHOD === FAIRPLAY.method && 0,
    ),
    'hls/key-iv': should('13.4', FAIRPLAY),
    'hls/counter-mode': shall('13.11'),
    'hls/part-target': should('14.2c', { seconds: 1 }),
    'hls/part-hold-back': shall('14.3', { times: 3 }),
    'hls/delta-updates': also(
      should('14.4', { beyond: 120 }),
      ['14.5'],
      ({ media }) => media.playlist.tag('SERVER-CONTROL')?.attributes['CAN-SKIP-UNTIL'] !== undefined && 0,
    ),
  };
}

function ladderRows({ sampleEntry, level }: TableOptions): KnownTable {
  const ofIFrames = ({ isIFrames }: VariantFacts): number | false => isIFrames && 0;
  return {
    'hls/bandwidth': also(shall('1.27'), ['6.9', '9.13', '3.4'], ofIFrames),
    'hls/average-bandwidth-present': shall('9.14'),
    'hls/average-bandwidth': shall('1.26'),
    'hls/codecs-present': also(shall('9.1'), ['9.3'], ofIFrames),
    'hls/codecs': also(
      shall('9.1', { exactEntry: true, keepsOutOfBand: sampleEntry === undefined, exactLevel: level !== undefined }),
      ['9.3', '5.10'],
      ofIFrames,
    ),
    'hls/supplemental-codecs': rowsOf('RFC 8216bis').shall('4.4.6.2', {
      adds: true,
      addsHdr10Plus: true,
      exactLevel: level !== undefined,
    }),
    'hls/resolution-present': also(shall('9.2'), ['9.4'], ofIFrames),
    'hls/frame-rate-present': shall('9.15', { above: 0 }),
    'hls/video-range-present': shall('9.16', { besideHdr: true }),
    'hls/av1-level': shall('1.37', { level: 6.2 }),
    'hls/peak-to-average': should('1.30', { times: 2 }),
    'hls/separate-audio': should('9.5'),
    'hls/hdcp-level': also(
      should('13.5'),
      ['13.6'],
      ({ attributes }) => definitionOf(attributes.RESOLUTION) === 2 && 0,
    ),
    'hls/modest-level': also(
      should('1.3a', MODEST_LEVELS),
      ['1.6a'],
      ({ video }) => codecsAbove(video, MODEST_LEVELS)[0] === 'hevc' && 0,
    ),
    'hls/avc-offered': should('1.12'),
    'hls/hdr-frame-rate': should('1.20', { most: 30 }),
    'hls/full-ladders': should('1.23'),
    'hls/sdr-offered': shall('1.24'),
    'hls/default-variant': should('1.32', { bitRate: 2_000_000 }),
    'hls/one-aspect-ratio': should('1.33'),
    'hls/uhd-bit-rate': should('1.34', { most: 15_000_000 }),
    'hls/stereo-aac': also(shall('2.3'), ['2.31']),
    'hls/ac-3-offered': shall('2.6'),
    'hls/i-frame-playlists': shall('6.1'),
    'hls/i-frames-several': should('6.6'),
    'hls/i-frames-avc': should('6.14'),
    'hls/i-frames-hdr': should('6.15'),
    'hls/i-frames-sdr': shall('6.16'),
    'hls/several-variants': shall('9.9'),
    'hls/top-variants': should('9.10'),
    'hls/independent-segments-ladder': should('9.11'),
    'hls/score': shall('9.19'),
  };
}
