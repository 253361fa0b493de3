/** The size and the shape of the pictures, as the sample entry, pasp and tkhd state them. */

import { childOf } from '../../mp4/box.ts';
import { FIXED_POINT_ONE } from '../../mp4/headers.ts';
import type { Dimensions, SampleEntry } from '../../mp4/sample-entry.ts';
import { rule, violation } from '../rule.ts';
import type { EntryFacts } from './facts.ts';
import { knownSpss, largestSize, otherSpss } from './first-samples.ts';

const sameSize = (a: Dimensions, b: Dimensions): boolean => a.width === b.width && a.height === b.height;
const showSize = ({ width, height }: Dimensions): string => `${Math.round(width)}x${height}`;

/** Within the rounding of a size such as 854x480. */
const sameShape = (a: Dimensions, b: Dimensions): boolean =>
  Math.abs((a.width * b.height) / (a.height * b.width) - 1) < 0.0028;

/** In band, larger pictures of the same shape may be still to come. */
function mayGrowToStated({ track, entry }: EntryFacts, size: Dimensions): boolean {
  const inBand =
    !entry.outOfBand || track.entries.some((other) => other && other.box !== entry.box && !other.outOfBand);
  return inBand && sameShape(entry, size) && entry.width > size.width && entry.height > size.height;
}

/** The largest cropped size that is known when the sample entry is written, unless the stated one may be right. */
function sizeToWrite(facts: EntryFacts): Dimensions {
  const { track, entry, first } = facts;
  const spss = knownSpss(entry, first);
  const own = largestSize(spss) ?? entry;
  const ofTrack = largestSize([...spss, ...otherSpss(track, entry)]) ?? entry;
  const { width, height } = sameSize(entry, ofTrack) || mayGrowToStated(facts, own) ? entry : own;
  return { width, height };
}

/** tkhd is checked with the first sample entry, if the others are of our codecs and have its pasp. */
function speaksForTrack({ track, entry }: EntryFacts): boolean {
  const isAlike = (other: SampleEntry | undefined): boolean =>
    other !== undefined && `${other.pixelAspect}` === `${entry.pixelAspect}`;
  return track.entries[0]?.box === entry.box && track.entries.every(isAlike);
}

/** Whether tkhd has the size of another sample entry's pictures, which is as good as that of the first. */
function showsOtherEntry(facts: EntryFacts): boolean {
  const { track, entry, largestOfTrack = entry } = facts;
  const sizes = track.entries.length > 1 ? [largestOfTrack, ...otherSpss(track, entry)] : [];
  return sizes.some((size) => !correctedPresentationSize(facts, size));
}

/** What tkhd should say of pictures of this size, in square pixels; undefined if it does. A clean aperture is left alone. */
function correctedPresentationSize(
  { entry, first, presentationSize: stated }: EntryFacts,
  { width, height }: Dimensions,
): Dimensions | undefined {
  const [h, v] = entry.pixelAspect ?? first.format?.sps.vui?.aspectRatio?.sar ?? [1, 1];
  const near = (value: number, wanted: number): boolean => Math.abs(value - wanted) <= (h === v ? 0 : 1);
  const widened = { width: (width * h) / v, height };
  const isTrue =
    (near(stated.width, widened.width) && stated.height === height) ||
    (stated.width === width && near(stated.height, (height * v) / h));
  return isTrue || childOf(entry.box, 'clap') || widened.width >= FIXED_POINT_ONE - 1 ? undefined : widened;
}

export const size = rule({
  id: 'mp4/sample-entry-size',
  on: 'sampleEntry',
  fixable: true,
  summary: 'The sample entry has the largest cropped width and height of any SPS: of its own, or of the track.',
  applies: ({ largest }) => largest !== undefined,
  check(facts) {
    const { entry, largest = entry, largestOfTrack = largest, partOfTrack } = facts;
    if (sameSize(entry, largest) || sameSize(entry, largestOfTrack)) return;
    if (partOfTrack && mayGrowToStated(facts, largest)) return;
    const wanted = sizeToWrite(facts);
    // A tkhd that was made from the wrong size follows it.
    const follows = speaksForTrack(facts) && !showsOtherEntry(facts) && !correctedPresentationSize(facts, entry);
    const presentationSize = follows ? correctedPresentationSize(facts, wanted) : undefined;
    return violation(`the sample entry says ${showSize(entry)}, and the largest picture is ${showSize(largest)}`, {
      fix: !sameSize(entry, wanted) && {
        change: `set the size of the sample entry${presentationSize ? ' and of tkhd' : ''} to ${showSize(wanted)}`,
        edit: { ...wanted, presentationSize },
        partial: !sameSize(wanted, largest),
      },
    });
  },
});

export const presentationSize = rule({
  id: 'mp4/presentation-size',
  on: 'sampleEntry',
  fixable: true,
  summary: 'tkhd has the size of the picture in square pixels.',
  applies: speaksForTrack,
  check(facts) {
    const { entry, largest = entry } = facts;
    const wanted = correctedPresentationSize(facts, entry) && correctedPresentationSize(facts, largest);
    if (!wanted || showsOtherEntry(facts)) return;
    const written = correctedPresentationSize(facts, sizeToWrite(facts));
    return violation(
      `tkhd says ${facts.presentationSize.width}x${facts.presentationSize.height}, and the picture is ${showSize(wanted)}`,
      {
        fix: written && { change: `set the size in tkhd to ${showSize(written)}`, edit: { presentationSize: written } },
      },
    );
  },
});

export const displayAspectRatio = rule({
  id: 'mp4/display-aspect-ratio',
  on: 'sampleEntry',
  summary: 'pasp, or with a clean aperture tkhd, shows the picture as 16:9.',
  // In square samples the shape is that of the bitstream, which has its own rule.
  applies: ({ entry }) => childOf(entry.box, 'clap') !== undefined || entry.pixelAspect?.[0] !== entry.pixelAspect?.[1],
  check({ entry, presentationSize, largest = entry }) {
    const [h, v] = entry.pixelAspect ?? [1, 1];
    const isCropped = childOf(entry.box, 'clap') !== undefined;
    const shown = isCropped ? presentationSize : { width: (largest.width * h) / v, height: largest.height };
    return (
      !sameShape(shown, { width: 16, height: 9 }) &&
      violation(
        `${isCropped ? 'tkhd' : `pasp (${h}:${v})`} shows the picture as ${showSize(shown)}, which is not 16:9`,
        {
          hint: 'if the picture is 16:9, remux it with -aspect 16:9; otherwise pad it to that shape and encode again',
        },
      )
    );
  },
});

export const pixelAspect = rule({
  id: 'mp4/pixel-aspect',
  on: 'sampleEntry',
  summary: 'pasp has the sample aspect ratio of the VUI.',
  check({ entry: { pixelAspect: stated }, first }) {
    const sar = first.format?.sps.vui?.aspectRatio?.sar;
    if (!stated || !sar?.[0] || !sar[1]) return;
    return (
      !sameShape({ width: stated[0], height: stated[1] }, { width: sar[0], height: sar[1] }) &&
      violation(`pasp says ${stated.join(':')}, and the VUI ${sar.join(':')}`, {
        hint: 'pasp overrides the VUI and may be meant to, so it is left; if it is wrong, remux with the right -aspect',
      })
    );
  },
});
