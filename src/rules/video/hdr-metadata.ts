/** Static HDR metadata: what the options ask for, and what is doubtful. Doubtful values are never changed unasked. */

import { list } from '../../phrases.ts';
import { isRap } from '../../video/access-unit.ts';
import { effectiveTransfer, PQ, transferName } from '../../video/colour.ts';
import { hasHdrTransfer } from '../../video/format.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import {
  HDR_SEI_KINDS,
  HDR_SEI_NAMES,
  hasFallAboveCll,
  hasWrongOrder,
  hasWrongUnit,
  inConventionalOrder,
  LUMINANCE_UNITS,
  onlyKinds,
  sameMessage,
  showMessage,
  writeHdrPayload,
} from '../../video/hdr-metadata.ts';
import { hdrKindsIn, withHdrValues } from '../../video/sei-edit.ts';
import { isSdr } from '../../video/static-hdr.ts';
import type { ColourDescription } from '../../video/vui.ts';
import { derived } from '../parameters.ts';
import { anyOf, rule, violation } from '../rule.ts';
import { assertedSei } from './hdr-assertion.ts';
import { colourOption, hdrOption, SET_HDR_METADATA } from './hints.ts';

export const requested = rule({
  id: 'video/hdr-metadata-requested',
  on: 'prefixSei',
  parameters: { hdrSei: derived<HdrSei>(), colour: derived<ColourDescription | undefined>() },
  fixable: true,
  summary:
    'With `fix --master-display` or `--max-cll`, every random access point has that SEI, and no picture has other values.',
  check({ accessUnit }, assertion) {
    const { codec, prefix, format } = accessUnit;
    const values = assertedSei(format, assertion);
    if (!values) return;
    const given = HDR_SEI_KINDS.filter((kind) => values[kind]);
    const held = isRap(accessUnit) ? hdrKindsIn(codec, prefix) : given;
    const absent = given.filter((kind) => !held.includes(kind));
    if (absent.length === 0 && !prefix.some((nal) => withHdrValues(codec, nal, values))) return;
    const messages = given.map((kind) => `${HDR_SEI_NAMES[kind]} SEI to ${showMessage(kind, values)}`);
    const change = `set the ${list(messages, 'and the')}`;
    return violation('a picture lacks the HDR SEI that is asked for', {
      fix: { change, edit: { hdrSei: { values, added: onlyKinds(values, absent) } } },
    });
  },
});

export const present = rule({
  id: 'video/hdr-metadata-present',
  on: 'shownFormat',
  summary: 'PQ video has static HDR metadata.',
  check: ({ format, metadata }) =>
    effectiveTransfer(format) === PQ &&
    !HDR_SEI_KINDS.some((kind) => metadata[kind]) &&
    violation(
      'the PQ video has no mastering display or light level metadata, so a display has to guess how to tone-map it',
      { option: SET_HDR_METADATA },
    ),
});

export const onSdr = rule({
  id: 'video/hdr-metadata-on-sdr',
  on: 'shownFormat',
  summary: 'SDR video has no HDR metadata.',
  applies: ({ format }) => isSdr(format),
  check: ({ format, metadata }) =>
    anyOf(
      [...HDR_SEI_KINDS.map((kind) => metadata[kind] && HDR_SEI_NAMES[kind]), format.hdr10Plus && 'HDR10+'],
      (names) => `the video has an SDR transfer, and ${names} metadata, which may be left over from its master`,
      { option: colourOption('if it is HDR and only its label is wrong, use', 'bt2100-pq') },
    ),
});

export const changes = rule({
  id: 'video/hdr-metadata-changes',
  on: 'shownFormat',
  summary: 'The mastering display and light level SEI keep their values along a stream.',
  check: ({ format, earlier }) =>
    anyOf(
      HDR_SEI_KINDS.map(
        (kind) =>
          format[kind] &&
          earlier[kind] &&
          !sameMessage(format[kind], earlier[kind]) &&
          `the ${HDR_SEI_NAMES[kind]} SEI goes from ${showMessage(kind, earlier)} to ${showMessage(kind, format)}`,
      ),
      (changed) => `${changed}, which a player that reads only the start misses`,
      { option: hdrOption('if one grade holds for all of it, set that with fix --master-display and --max-cll') },
    ),
});

export const zeros = rule({
  id: 'video/hdr-metadata-zeros',
  on: 'hdrMetadata',
  summary: 'Neither the mastering display nor the light level is all zeros.',
  check: (metadata) =>
    anyOf(
      HDR_SEI_KINDS.map((kind) => writeHdrPayload(kind, metadata)?.every((byte) => byte === 0) && HDR_SEI_NAMES[kind]),
      (names) => `the ${names} metadata is all zeros, which means unknown`,
      { option: SET_HDR_METADATA },
    ),
});

export const primariesOrder = rule({
  id: 'video/mastering-primaries-order',
  on: 'hdrMetadata',
  summary: 'The primaries of the mastering display are in the order green, blue, red.',
  check({ masteringDisplay: display }) {
    if (!display || !hasWrongOrder(display)) return;
    const displayPrimaries = inConventionalOrder(display.displayPrimaries);
    const order = display.displayPrimaries.map(
      (primary) => ['green', 'blue', 'red'][displayPrimaries.indexOf(primary)],
    );
    const reordered = showMessage('masteringDisplay', { masteringDisplay: { ...display, displayPrimaries } });
    return violation(
      `the primaries of the mastering display are in the order ${order.join(', ')}, and are read as green, blue, red`,
      { option: hdrOption(`use fix --master-display '${reordered}'`) },
    );
  },
});

export const luminance = rule({
  id: 'video/mastering-luminance',
  on: 'hdrMetadata',
  summary: 'The luminance of the mastering display is one that a display can have.',
  check({ masteringDisplay: display }) {
    if (!display || !hasWrongUnit(display)) return;
    const [black, peak] = [display.minLuminance / LUMINANCE_UNITS, display.maxLuminance / LUMINANCE_UNITS];
    return violation(`the mastering display is said to span ${black} to ${peak} cd/m², which suggests the wrong unit`, {
      option: hdrOption('L(max,min) of fix --master-display counts in 0.0001 cd/m², so 1000 cd/m² is 10000000'),
    });
  },
});

export const lightLevels = rule({
  id: 'video/light-levels',
  on: 'hdrMetadata',
  summary: 'MaxFALL is not above MaxCLL.',
  check: ({ contentLight: light }) =>
    light &&
    hasFallAboveCll(light) &&
    violation(
      `MaxFALL is ${light.maxFall} and MaxCLL ${light.maxCll}, but no picture is brighter on average than its brightest pixel`,
      { option: hdrOption(`if they are swapped, use fix --max-cll ${light.maxFall},${light.maxCll}`) },
    ),
});

export const bitDepth = rule({
  id: 'video/hdr-bit-depth',
  on: 'shownFormat',
  summary: 'PQ and HLG video has more than 8 bits.',
  check: ({ format }) =>
    hasHdrTransfer(format) &&
    format.sps.bitDepthLuma === 8 &&
    violation(`the video is ${transferName(effectiveTransfer(format))} in 8 bits, which shows banding`, {
      hint: 'encode again with -pix_fmt yuv420p10le',
    }),
});
