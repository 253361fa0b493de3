/** What access units hold. */

import { list } from '../../phrases.ts';
import { audOf } from '../../video/access-unit.ts';
import { CODECS } from '../../video/codec.ts';
import { colourOf, HLG, PQ } from '../../video/colour.ts';
import { HDR_SEI_KINDS, HDR_SEI_NAMES, sameMessage } from '../../video/hdr-metadata.ts';
import { absentSets, surplusSets } from '../../video/in-band-sets.ts';
import type { Nal } from '../../video/nal.ts';
import { withStopBit } from '../../video/sei.ts';
import { FLAG } from '../parameters.ts';
import { anyOf, rule, violation } from '../rule.ts';
import type { AccessUnitFacts } from './facts.ts';
import { SET_HDR_METADATA } from './hints.ts';
import { INSERT_AUD, removeParameterSets, repeatParameterSets } from './shared-fixes.ts';

export const syntax = rule({
  id: 'video/syntax',
  on: 'syntax',
  summary: 'Parameter sets, SEI and slice headers can be read, and each picture has the parameter sets that it needs.',
  check: ({ problem }) => problem !== undefined && violation(problem, { hint: 'encode again' }),
});

export const layerParameterSets = rule({
  id: 'video/layer-parameter-sets',
  on: 'layerSlice',
  summary: 'The slices of a layer above 0, such as a second view or alpha, have their SPS and PPS.',
  check: ({ layerId, missing }) =>
    missing &&
    violation(`layer ${layerId} cannot be decoded: its slices need ${missing.kind} ${missing.id}, which is missing`, {
      hint:
        "a muxer has dropped the layer's parameter sets, as ffmpeg's for DASH and HLS drop lhvC; package the source " +
        'again so that they are kept, or in band, as ffmpeg 9 does with -bsf:v hevc_mp4toannexb -tag:v hev1',
    }),
});

export const seiStopBit = rule({
  id: 'video/sei-stop-bit',
  on: 'prefixSei',
  fixable: true,
  summary: 'Each SEI NAL unit ends in its stop bit.',
  applies: ({ accessUnit }) => !accessUnit.partial,
  check({ accessUnit: { codec, prefix, sei } }) {
    if (!sei.lacksStopBit) return;
    const replaceSei = new Map<Nal, Buffer>();
    for (const nal of prefix) {
      const ended = withStopBit(codec, nal);
      if (ended) replaceSei.set(nal, ended);
    }
    return (
      replaceSei.size > 0 &&
      violation('an SEI NAL unit lacks its stop bit, so a decoder may drop its last message', {
        fix: { change: 'added the stop bit to SEI NAL units', edit: { replaceSei } },
      })
    );
  },
});

export const audFirst = rule({
  id: 'video/delimiter-first',
  on: 'prefixSei',
  fixable: true,
  summary: 'An access unit delimiter (AUD) is the first NAL unit of its access unit.',
  applies: ({ accessUnit }) => !accessUnit.partial && audOf(accessUnit) !== undefined,
  check: ({ accessUnit: { first } }) =>
    first.kind !== 'AUD' &&
    violation(`an access unit begins with its ${first.kind}, ahead of its access unit delimiter (AUD)`, {
      fix: { change: 'moved AUDs to the front of their access units', edit: { aud: true } },
    }),
});

export const randomAccessAud = rule({
  id: 'video/random-access-delimiter',
  on: 'rap',
  fixable: true,
  summary: 'A random access point has an access unit delimiter (AUD).',
  check: ({ accessUnit }) =>
    !audOf(accessUnit) && violation('a random access point has no access unit delimiter (AUD)', { fix: INSERT_AUD }),
});

export const randomAccessParameterSets = rule({
  id: 'video/random-access-parameter-sets',
  on: 'rap',
  fixable: true,
  summary: 'A random access point holds the active parameter sets, and one VPS and one SPS at most.',
  applies: ({ outOfBand }) => !outOfBand,
  check({ accessUnit }) {
    const { codec, prefix } = accessUnit;
    const hint = `put one set of headers at each keyframe: encode again with -${CODECS[codec].ffmpeg.encoder}-params repeat-headers=1`;
    const absent = absentSets(accessUnit);
    const surplus = surplusSets(accessUnit);
    const repeated = (without: readonly Nal[]): string[] =>
      ['VPS', 'SPS'].filter((kind) => prefix.filter((nal) => nal.kind === kind && !without.includes(nal)).length > 1);
    if (absent.length > 0) {
      const fix = repeatParameterSets(accessUnit);
      return violation(`a random access point does not hold its ${list(absent)}`, {
        fix: fix && { ...fix, edit: { ...fix.edit, removeSets: surplus } },
        hint,
      });
    }
    return anyOf(repeated([]), (kinds) => `a random access point holds more than one ${kinds}`, {
      fix: repeated(surplus).length === 0 && removeParameterSets(surplus),
      hint,
    });
  },
});

export const hlgSei = rule({
  id: 'video/hlg-sei',
  on: 'transfer14Rap',
  parameters: { required: FLAG },
  summary: 'HLG sent as transfer 14 has the alternative transfer SEI, with the value 18, at every random access point.',
  applies: ({ usesHlgSei, inHindsight }, { required }) => (required ? !inHindsight : usesHlgSei),
  check({ preferredTransfer: value }) {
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
});

const hasHdrSei = ({ accessUnit: { format, sei } }: AccessUnitFacts): boolean =>
  format !== undefined &&
  colourOf(format.sps).transferCharacteristics === PQ &&
  HDR_SEI_KINDS.some((kind) => sei[kind]);

export const audTemporalId = rule({
  id: 'video/delimiter-temporal-id',
  on: 'accessUnit',
  fixable: true,
  summary: 'An access unit delimiter (AUD) has the TemporalId of its picture.',
  applies: ({ accessUnit }) => accessUnit.first.kind === 'AUD',
  check: ({ accessUnit: { first, temporalId } }) =>
    first.temporalId !== temporalId &&
    violation(`an AUD has TemporalId ${first.temporalId} in an access unit of TemporalId ${temporalId}`, {
      fix: first.whole && { change: 'gave AUDs the TemporalId of their pictures', edit: { aud: true } },
    }),
});

export const hdrSeiPersistence = rule({
  id: 'video/hdr-sei-persistence',
  on: 'accessUnit',
  summary:
    'Mastering display and light level SEI come with the first picture of a sequence, and do not change within it.',
  applies: (facts) => facts.sequenceSei !== undefined && hasHdrSei(facts),
  check: ({ accessUnit: { sei }, sequenceSei = {} }) =>
    anyOf(
      HDR_SEI_KINDS.map((kind) => sei[kind] && !sameMessage(sei[kind], sequenceSei[kind]) && HDR_SEI_NAMES[kind]),
      (names) => `a picture has ${names} SEI that the first picture of its sequence lacks, or has with other values`,
      { option: SET_HDR_METADATA },
    ),
});

export const hdrSeiValues = rule({
  id: 'video/hdr-sei-values',
  on: 'accessUnit',
  summary: 'No field of the mastering display or light level SEI is 0, which means unknown.',
  applies: hasHdrSei,
  check: ({
    accessUnit: {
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
      { option: SET_HDR_METADATA },
    ),
});
