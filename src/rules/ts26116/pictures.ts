/** Clause 4: what access units hold, and how they follow each other. */
import { BT2020_TRANSFER, colourOf, HLG, PQ } from '../../video/colour.ts';
import type { VideoFormat } from '../../video/format.ts';
import { rateFraction, type Stretch, showRate } from '../../video/frame-rate.ts';
import { delimiterOf, type Picture } from '../../video/picture.ts';
import { absentSets, surplusSets } from '../../video/picture-repair.ts';
import { HDR_SEI_KINDS, HDR_SEI_NAMES, type HdrSei, sameMessage } from '../../video/sei.ts';
import { anyOf, list, ts26116, violation } from '../rule.ts';
import { CLAUSES } from './clauses.ts';
import { frameRateHint } from './hints.ts';
import { allowsPq, is8k, isHevcPoint, vuiColours } from './operation-points.ts';
import { allowedRates } from './vui.ts';

const transferOf = (format: VideoFormat | undefined): number | undefined =>
  format && colourOf(format.sps).transferCharacteristics;

export const syntaxRules = ts26116<{ problem?: string }>({
  id: 'video/syntax',
  clause: CLAUSES.general,
  severity: 'error',
  summary: 'Parameter sets, SEI and slice headers can be read, and each picture has the parameter sets that it needs.',
  check: ({ problem }) => problem !== undefined && violation(problem, { hint: 'encode again' }),
});

export interface RandomAccessFacts {
  picture: Picture;
  /** Whether the sample entry holds the parameter sets in place of the samples. */
  outOfBand: boolean;
  /** Whether the alternative transfer characteristics SEI has been seen under this SPS. */
  usesHlgSei: boolean;
}

export const randomAccessRules = ts26116<RandomAccessFacts>(
  {
    id: 'video/random-access-delimiter',
    clause: CLAUSES.randomAccess,
    severity: 'error',
    fixable: true,
    summary: 'A random access point begins with an access unit delimiter.',
    check: ({ picture }) => !delimiterOf(picture) && violation('a random access point has no access unit delimiter'),
  },
  {
    id: 'video/random-access-parameter-sets',
    clause: CLAUSES.randomAccess,
    severity: 'error',
    fixable: true,
    summary: 'A random access point holds the active parameter sets, and one VPS and one SPS at most.',
    applies: ({ outOfBand }) => !outOfBand,
    check({ picture }) {
      const hint = `put one set of headers at each keyframe: encode again with -x26${picture.codec === 'hevc' ? 5 : 4}-params repeat-headers=1`;
      const absent = absentSets(picture);
      if (absent.length > 0) {
        const fixable = absent.every((kind) => picture.sets[kind]);
        return violation(`a random access point does not hold its ${list(absent)}`, { fixable, hint });
      }
      const repeated = (skip: readonly unknown[]): string[] =>
        ['VPS', 'SPS'].filter(
          (kind) => picture.prefix.filter((nal) => nal.kind === kind && !skip.includes(nal)).length > 1,
        );
      return (
        repeated([]).length > 0 &&
        violation(`a random access point holds more than one ${list(repeated([]))}`, {
          fixable: repeated(surplusSets(picture)).length === 0,
          hint,
        })
      );
    },
  },
  {
    id: 'video/hlg-sei',
    clause: CLAUSES.hlgSei,
    severity: 'error',
    summary:
      'HLG sent as transfer 14 has the alternative transfer SEI, with the value 18, at every random access point.',
    within: (op) => vuiColours(op).includes('bt2020') && !is8k(op),
    applies: ({ picture, usesHlgSei }, op) =>
      transferOf(picture.format) === BT2020_TRANSFER && (usesHlgSei || op.hdr === 'HLG'),
    check({ picture }) {
      const value = picture.sei.preferredTransfer;
      const found =
        value === undefined
          ? 'no alternative transfer characteristics SEI'
          : `preferred_transfer_characteristics ${value}`;
      return (
        value !== HLG &&
        violation(`a random access point has ${found}; HLG needs the value 18 at each`, {
          hint: 'if the video is HLG, encode again with -x265-params atc-sei=18',
        })
      );
    },
  },
);

export interface PictureFacts {
  picture: Picture;
  /** The SEI of the first picture of its coded video sequence, if that was seen. */
  opening?: HdrSei;
}

const hasHdrSei = ({ picture }: PictureFacts): boolean =>
  transferOf(picture.format) === PQ && HDR_SEI_KINDS.some((kind) => picture.sei[kind]);

export const pictureRules = ts26116<PictureFacts>(
  {
    id: 'video/delimiter-temporal-id',
    clause: CLAUSES.general,
    severity: 'error',
    fixable: true,
    summary: 'An access unit delimiter has the TemporalId of its picture.',
    within: isHevcPoint,
    applies: ({ picture }) => delimiterOf(picture) !== undefined,
    check: ({ picture: { first, temporalId } }) =>
      first.temporalId !== temporalId &&
      violation(`a delimiter has TemporalId ${first.temporalId} in an access unit of TemporalId ${temporalId}`, {
        fixable: first.whole,
      }),
  },
  {
    id: 'video/hdr-sei-persistence',
    clause: CLAUSES.hdrSei,
    severity: 'error',
    summary:
      'Mastering display and light level SEI come with the first picture of a sequence, and do not change within it.',
    within: allowsPq,
    applies: (facts) => facts.opening !== undefined && hasHdrSei(facts),
    check: ({ picture: { sei }, opening = {} }) =>
      anyOf(
        HDR_SEI_KINDS.map((kind) => sei[kind] && !sameMessage(sei[kind], opening[kind]) && HDR_SEI_NAMES[kind]),
        (names) => `a picture has ${names} SEI that the first picture of its sequence lacks, or has with other values`,
        { hint: 'encode again with -x265-params master-display=...:max-cll=...' },
      ),
  },
  {
    id: 'video/hdr-sei-values',
    clause: CLAUSES.hdrSei,
    severity: 'warning',
    summary: 'No field of the mastering display or light level SEI is 0, which means unknown.',
    within: allowsPq,
    applies: hasHdrSei,
    check: ({
      picture: {
        sei: { masteringDisplay: display, contentLight: light },
      },
    }) =>
      anyOf(
        [
          display &&
            [...display.displayPrimaries, display.whitePoint].some(({ x, y }) => !x || !y) &&
            'a chromaticity of the mastering display',
          display?.maxLuminance === 0 && 'max_display_mastering_luminance',
          display?.minLuminance === 0 && 'min_display_mastering_luminance',
          light?.maxCll === 0 && 'max_content_light_level',
          light?.maxFall === 0 && 'max_pic_average_light_level',
        ],
        (fields) => `the HDR SEI has 0, which means unknown, for ${fields}`,
        { hint: 'give the real values: encode again with -x265-params master-display=...:max-cll=...' },
      ),
  },
);

export interface RateFacts {
  stretch: Stretch<unknown>;
  vuiRate?: number;
}

export const rateRules = ts26116<RateFacts>(
  {
    id: 'video/frame-rate',
    clause: CLAUSES.frameRate,
    severity: 'error',
    summary: "The decode times give one of the operation point's frame rates.",
    check: ({ stretch }, op) =>
      !op.frameRates.some(stretch.fits) &&
      violation(`the frame rate is ${showRate(stretch.rate)}, and ${op.name} allows ${allowedRates(op)}`, {
        hint: frameRateHint(stretch.rate, op),
      }),
  },
  {
    id: 'video/constant-frame-rate',
    clause: CLAUSES.vui,
    severity: 'error',
    summary: 'The frame rate changes only at a random access point.',
    check: ({ stretch: { changedFrom, rate } }, op) =>
      changedFrom !== undefined &&
      violation(`the frame rate goes from ${showRate(changedFrom)} to ${showRate(rate)} between random access points`, {
        hint: frameRateHint(Math.max(changedFrom, rate), op),
      }),
  },
  {
    id: 'video/vui-timing-consistent',
    clause: CLAUSES.vui,
    severity: 'warning',
    summary: "Timing in the VUI agrees with the container's.",
    applies: ({ vuiRate }) => vuiRate !== undefined,
    check: ({ stretch, vuiRate = 0 }) =>
      !stretch.fits(vuiRate) &&
      violation(`the VUI gives ${showRate(vuiRate)} frames a second, and the container ${showRate(stretch.rate)}`, {
        hint: `encode again with -fps_mode cfr -r ${rateFraction(stretch.rate)}`,
      }),
  },
);

/** Seconds from one random access point to the next, or to either end of the stream; at the end, their mean too. */
export interface PeriodFacts {
  seconds: number;
  mean?: number;
}

const MAX_PERIOD = 5;
export const RECOMMENDED_PERIOD = 2;
const KEYFRAMES = `encode again with -force_key_frames "expr:gte(t,n_forced*${RECOMMENDED_PERIOD})" -forced-idr 1`;

export const periodRules = ts26116<PeriodFacts>(
  {
    id: 'video/random-access-period',
    clause: CLAUSES.randomAccessPeriod,
    severity: 'error',
    summary: `There is a random access point at least every ${MAX_PERIOD} seconds.`,
    check({ seconds }) {
      const amount = { value: seconds, text: `${+seconds.toFixed(3)} s` };
      return (
        seconds > MAX_PERIOD + 0.001 &&
        violation(`${amount.text} pass without a random access point; at most ${MAX_PERIOD} may`, {
          amount,
          hint: KEYFRAMES,
        })
      );
    },
  },
  {
    id: 'video/random-access-average',
    clause: CLAUSES.randomAccessPeriod,
    severity: 'warning',
    summary: `Random access points come at least every ${RECOMMENDED_PERIOD} seconds on average.`,
    applies: ({ mean }) => mean !== undefined,
    // Sixty frames at 30/1.001 count as two seconds.
    check: ({ mean = 0 }) =>
      mean > RECOMMENDED_PERIOD * 1.001 + 0.001 &&
      violation(
        `random access points are ${+mean.toFixed(3)} s apart on average; ${RECOMMENDED_PERIOD} s is recommended`,
        { hint: KEYFRAMES },
      ),
  },
);
