/** The HDR metadata of the Representations of one Adaptation Set. */

import { anyOf, rule, violation } from '../../../rules/rule.ts';
import { SET_HDR_METADATA } from '../../../rules/video/hints.ts';
import { HDR_SEI_KINDS, HDR_SEI_NAMES, sameMessage } from '../../../video/hdr-metadata.ts';
import { mediaOf } from './set-values.ts';

export const sameHdrSei = rule({
  id: 'dash/same-hdr-sei',
  on: 'adaptationSet',
  summary: 'Every Representation has the same mastering display and light level SEI.',
  applies: ({ set }) => mediaOf(set).some(({ hdrSei }) => HDR_SEI_KINDS.some((kind) => hdrSei[kind].length > 0)),
  check({ set }) {
    const [first, ...others] = mediaOf(set);
    const same = (a: object[], b: object[]): boolean =>
      a.length === b.length && a.every((message) => b.some((other) => sameMessage(message, other)));
    return anyOf(
      HDR_SEI_KINDS.map(
        (kind) => others.some(({ hdrSei }) => !same(hdrSei[kind], first.hdrSei[kind])) && HDR_SEI_NAMES[kind],
      ),
      (names) => `the Representations differ in their ${names} SEI`,
      { option: SET_HDR_METADATA },
    );
  },
});

export const hdrSeiFirstPicture = rule({
  id: 'dash/hdr-sei-first-picture',
  on: 'adaptationSet',
  summary:
    "Under hev1, HDR SEI in any Representation's segment is with the first picture of that segment in all of them.",
  applies: ({ set }) =>
    mediaOf(set).some(({ codecs, segmentSei }) => codecs.startsWith('hev1') && segmentSei.some(Boolean)),
  check({ set }) {
    const tracks = mediaOf(set).flatMap(({ codecs, segmentSei }) => (codecs.startsWith('hev1') ? [segmentSei] : []));
    const aligned = tracks.every(({ length }) => length === tracks[0].length);
    const inAny = aligned ? tracks[0].map((_, i) => tracks.reduce((any, other) => any | other[i], 0)) : undefined;
    const lacks = (bits: number, i: number): boolean => ((inAny?.[i] ?? bits) & 3 & ~(bits >> 2)) !== 0;
    const segment = tracks.map((track) => track.findIndex(lacks)).find((index) => index >= 0);
    return (
      segment !== undefined &&
      violation(
        `segment or subsegment ${segment + 1} has HDR SEI that is not with its first picture in every Representation`,
        {
          hint: 'encode every Representation with -x265-params repeat-headers=1',
        },
      )
    );
  },
});
