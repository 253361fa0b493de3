/** The wording that the text and HTML reports share. */

import { MP4_TERMS } from '../containers/mp4/read/sample-entry.ts';
import type { Report } from '../engine/report.ts';
import type { Place } from '../events.ts';
import type { VariantAttributes, VariantInfo } from '../manifests/hls/variant-info.ts';
import type { Dimensions, Terms } from '../media/track.ts';
import { subjectOf, type VideoInfo } from '../media/video-info.ts';
import type { Advice, Finding } from '../pass/findings.ts';
import type { Assessment } from '../pass/operation-points.ts';
import { plural } from '../phrases.ts';
import type { Format } from '../targets/catalogue.ts';
import { FORMATS } from '../targets/catalogue.ts';
import { CODECS } from '../video/codec.ts';
import { primariesName, sameColour, showColour, transferName, UNSPECIFIED } from '../video/colour.ts';
import { HDR_WCG_NAMES } from '../video/dynamic-range.ts';
import { describeHdr, describeNewHdr } from './hdr-words.ts';

export const FORMAT_NAMES: Record<Format, string> = {
  matroska: 'Matroska',
  ts: 'MPEG-TS',
  mp4: 'MP4',
  dash: 'DASH',
  hls: 'HLS',
  annexb: 'Annex B byte stream',
};

function describePlace(at: Place): string {
  const parts = [
    at.period !== undefined && `Period ${at.period}`,
    at.adaptationSet !== undefined && `Adaptation Set ${at.adaptationSet}`,
    at.representation !== undefined && `Representation ${at.representation}`,
    at.playlist !== undefined && `${at.playlist}${at.line === undefined ? '' : ` line ${at.line}`}`,
    at.segment,
    at.pid !== undefined && `PID ${at.pid}`,
    at.trackId !== undefined && `track ${at.trackId}`,
    at.sample !== undefined && `sample ${at.sample}`,
    at.offset !== undefined && `byte ${at.offset}`,
    at.time !== undefined && `${at.time} s`,
  ];
  return parts.filter(Boolean).join(', ');
}

/** How often and where, as `18 times, first at PID 256, byte 376`. */
function describeOccurrence({ count, at, worst }: Advice & Pick<Finding, 'worst'>): string {
  const where = describePlace(at);
  const parts = [
    count > 1 && `${count} times`,
    where && `${count > 1 ? 'first ' : ''}at ${where}`,
    worst && `worst ${worst.amount} at ${worst.at.time === undefined ? describePlace(worst.at) : `${worst.at.time} s`}`,
  ];
  return parts.filter(Boolean).join(', ');
}

export function describeDetails(source: string, found: Advice): string {
  return [source, describeOccurrence(found), found.fixable && 'fixable'].filter(Boolean).join('; ');
}

export function nameOf({ input }: Pick<Report, 'input'>): string {
  return input === '-' ? 'standard input' : input;
}

export function describeCheck(report: Report): [string, string][] {
  const { format, targetName, ignoredRules, passedRules, notExercisedRules } = report;
  const target = targetName === undefined ? report.target : `${targetName}, which extends ${report.target}`;
  const rows: [string, string][] = [
    ['format', FORMAT_NAMES[format]],
    ['target', `${target}; ${plural(passedRules.length, 'rule')} passed, ${notExercisedRules.length} not exercised`],
    ['ignored', ignoredRules.join(', ')],
  ];
  return rows.filter(([, value]) => value !== '');
}

export function describeVerdict({ ok, findings, duration }: Report): string {
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const fixable = findings.filter((finding) => finding.fixable).length;
  const found = `${plural(errors, 'error')}, ${plural(findings.length - errors, 'warning')}`;
  const extent = duration === undefined ? '' : ` in the first ${duration} s`;
  return `${ok ? 'passed' : 'failed'}: ${found}${extent}${fixable > 0 ? ` (${fixable} fixable)` : ''}`;
}

export function describeAssessment(
  { at, operationPoint, chosen, meets, operatingMode, receivers }: Assessment,
  { duration }: Report,
): [string, string][] {
  const rows: [string, string | null][] = [
    [
      'checked against',
      `${operationPoint}${chosen === 'closest' ? ', the closest operation point' : ''}${describePlace(at) && ` (${describePlace(at)})`}`,
    ],
    ['meets', duration === undefined ? meets.join(', ') || 'no operation point' : null],
    ['operating mode', operatingMode],
    ['must play on', receivers.length > 0 ? `${receivers.join(', ')} receivers` : null],
  ];
  return rows.filter((row): row is [string, string] => row[1] !== null);
}

export function videoTitle(video: VideoInfo): string {
  return `${subjectOf(video)}: ${CODECS[video.codec].name}${video.profile ? ` ${video.profile}` : ''}`;
}

type Colour = VideoInfo['signalledColours'][number];

function colourOfVui({ colourPrimaries, transferCharacteristics, matrixCoefficients, fullRange }: VideoInfo): Colour {
  return {
    colourPrimaries: colourPrimaries ?? UNSPECIFIED,
    transferCharacteristics: transferCharacteristics ?? UNSPECIFIED,
    matrixCoefficients: matrixCoefficients ?? UNSPECIFIED,
    fullRange,
  };
}

function differsFromVui(colour: Colour, video: VideoInfo): boolean {
  return !sameColour(colour, colourOfVui(video)) || (colour.fullRange ?? video.fullRange) !== video.fullRange;
}

function describeColour(colour: Colour): string {
  const range = colour.fullRange === null ? '' : `, ${colour.fullRange ? 'full' : 'limited'} range`;
  return `${primariesName(colour.colourPrimaries)}, ${transferName(colour.transferCharacteristics)}${range} (${showColour(colour)})`;
}

/** Empty unless the container has the pictures shown at another size than their own. */
function describeShown({ width, height, shownSize, signalledSize, presentationSize }: VideoInfo, terms: Terms): string {
  const show = (size: Dimensions | null): string | null =>
    size && `${+size.width.toFixed(2)}x${+size.height.toFixed(2)}`;
  const [shown, ofEntry, ofTrack] = [shownSize, signalledSize, presentationSize].map(show);
  if (!shown || [shown, ofEntry, ofTrack].every((size) => size === `${width}x${height}`)) return '';
  return `${shown}; ${terms.entry} says ${ofEntry}, and ${terms.presentationSize} ${ofTrack}`;
}

export function describeVideo(video: VideoInfo, format: Format): [string, string][] {
  const terms = FORMATS.find(({ name }) => name === format)?.terms ?? MP4_TERMS;
  const { hdrWcgIdc, signalledHdrWcgIdc: signalled, layer } = video;
  const idc = (value: number): string => `${value} (${HDR_WCG_NAMES[value]})`;
  const readable = video.width !== null;
  const rows: [string, string | false | null | undefined][] = [
    [
      'picture',
      readable
        ? `${video.width}x${video.height}, ${video.frameRate ?? 'unknown'} frames a second, ${video.bitDepthLuma} bit, ${plural(video.pictures, 'picture')}`
        : 'no SPS can be read',
    ],
    ['shown as', describeShown(video, terms)],
    ['codecs', video.codecs],
    ['colour', readable && describeColour(colourOfVui(video))],
    ...video.signalledColours.map((colour): [string, string | false] => [
      `colour in ${terms.colour}`,
      differsFromVui(colour, video) && describeColour(colour),
    ]),
    [
      'preferred transfer',
      video.preferredTransferCharacteristics !== null &&
        `${transferName(video.preferredTransferCharacteristics)} (${video.preferredTransferCharacteristics})`,
    ],
    ...describeHdr(video, terms),
    [
      'temporal layer',
      layer &&
        `TemporalId ${layer.temporalIdMin} to ${layer.temporalIdMax}, ${layer.basePid === video.pid ? 'the base' : `on the base at PID ${layer.basePid}`}`,
    ],
    ['HDR_WCG_idc', hdrWcgIdc !== null && `${idc(hdrWcgIdc)}, because the video is ${video.hdrWcgReason}`],
    [
      'signalled',
      video.pid !== undefined &&
        video.codec === 'hevc' &&
        (signalled === null ? 'nothing: the PMT has no HEVC video descriptor' : idc(signalled)),
    ],
    ...video.changes.map((change, i): [string, string] => [
      `from ${change.at.time} s`,
      [
        `${change.width}x${change.height}, ${change.hdrWcgReason ?? change.profile}`,
        ...describeNewHdr(change, video.changes[i - 1] ?? video),
      ].join('; '),
    ]),
  ];
  return rows.filter((row): row is [string, string] => Boolean(row[1]));
}

export function describeGreen(green: Report['green'][number]): [string, string][] {
  const { accessUnits, firstPts, lastPts, constantBacklightVoltageTimeIntervals, maxVariations } = green;
  return [
    ['access units', `${accessUnits}${firstPts === null ? '' : `, from PTS ${firstPts} to ${lastPts}`}`],
    ['backlight intervals', constantBacklightVoltageTimeIntervals?.join(', ') || 'none'],
    ['maximum variations', maxVariations?.join(', ') || 'none'],
  ];
}

export const VARIANT_ATTRIBUTES: Record<keyof VariantAttributes, string> = {
  bandwidth: 'BANDWIDTH',
  averageBandwidth: 'AVERAGE-BANDWIDTH',
  codecs: 'CODECS',
  supplementalCodecs: 'SUPPLEMENTAL-CODECS',
  resolution: 'RESOLUTION',
  frameRate: 'FRAME-RATE',
  videoRange: 'VIDEO-RANGE',
};

/** The attributes that any of these variants states, or has a measured value for. */
export function attributesIn(variants: readonly VariantInfo[]): (keyof VariantAttributes)[] {
  const keys = Object.keys(VARIANT_ATTRIBUTES) as (keyof VariantAttributes)[];
  return keys.filter((key) => variants.some(({ stated, measured }) => (stated[key] ?? measured[key]) !== null));
}

export function variantTitle({ uri, iFrames }: VariantInfo): string {
  return `${iFrames ? 'I-frame variant' : 'variant'} ${uri}`;
}

export function describeVariant(variant: VariantInfo): [string, string][] {
  return attributesIn([variant]).map((key) => {
    const [stated, measured] = [variant.stated[key], variant.measured[key]];
    const comparison = measured === stated ? ', as measured' : measured === null ? '' : `; measured ${measured}`;
    return [VARIANT_ATTRIBUTES[key], `${stated ?? 'not stated'}${comparison}`];
  });
}
