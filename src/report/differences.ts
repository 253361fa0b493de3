/** Which stated values differ from the measured ones. The rules decide that, as they know what difference is allowed. */

import { MP4_TERMS } from '../containers/mp4/read/sample-entry.ts';
import * as descriptors from '../containers/ts/rules/descriptors.ts';
import * as doviDescriptor from '../containers/ts/rules/dolby-vision.ts';
import type { Report } from '../engine/report.ts';
import type { Place } from '../events.ts';
import * as attributes from '../manifests/dash/rules/attributes.ts';
import { codecsCovers, representationCodecs } from '../manifests/dash/rules/codecs.ts';
import { colourValues } from '../manifests/dash/rules/colour.ts';
import * as dynamicHdr from '../manifests/dash/rules/dynamic-hdr.ts';
import * as renditions from '../manifests/dash/rules/renditions.ts';
import { supplementalCodecs } from '../manifests/hls/rules/supplemental-codecs.ts';
import * as variants from '../manifests/hls/rules/variants.ts';
import * as video from '../manifests/hls/rules/video-attributes.ts';
import type { VariantAttributes, VariantInfo } from '../manifests/hls/variant-info.ts';
import type { Terms } from '../media/track.ts';
import type { VideoInfo } from '../media/video-info.ts';
import { streamPlace } from '../media/video-info.ts';
import type { Advice } from '../pass/findings.ts';
import type { Severity } from '../rules/table.ts';
import { colourAgrees } from '../rules/track/colour.ts';
import { dolbyVisionAgrees } from '../rules/track/dolby-vision.ts';
import { hdrAgrees } from '../rules/track/hdr-metadata.ts';
import { recordMatches } from '../rules/track/record.ts';
import * as size from '../rules/track/size.ts';
import { FORMATS } from '../targets/catalogue.ts';

type Rules = readonly { id: string }[];
export type Remark = Advice & { severity: Severity };

function remarksOf({ findings, advice }: Report, rules: Rules): Remark[] {
  const all = [...findings, ...advice.map((found) => ({ ...found, severity: 'advice' as const }))];
  return all.filter(({ rule }) => rules.some(({ id }) => id === rule));
}

/** The rule on the value of each attribute, and the rule that asks for the attribute. */
const OF_ATTRIBUTE: Record<keyof VariantAttributes, Rules> = {
  bandwidth: [variants.bandwidth],
  averageBandwidth: [variants.averageBandwidth, variants.averageBandwidthPresent],
  codecs: [variants.codecs, variants.codecsPresent],
  supplementalCodecs: [supplementalCodecs],
  resolution: [video.resolution, video.resolutionPresent],
  frameRate: [video.frameRate, video.frameRatePresent],
  videoRange: [video.videoRange, video.videoRangePresent],
};

/** Undefined where there is no difference, or nothing to compare. `unjudged` is for a rule that was not run. */
export function verdictOn(
  { stated, measured, uri, line }: VariantInfo,
  key: keyof VariantAttributes,
  report: Report,
): Severity | 'allowed' | 'unjudged' | undefined {
  if (stated[key] === measured[key]) return undefined;
  const rules = OF_ATTRIBUTE[key];
  const isOfThisKind = ({ rule }: Remark): boolean => rule === (stated[key] === null ? rules.at(-1) : rules[0])?.id;
  const remarks = remarksOf(report, rules).filter(isOfThisKind);
  // Variants with the same URI share a finding, which has the line of the first.
  const remark = remarks.find(
    ({ at, count }) => at.variant === uri && (at.line === line || (count > 1 && Number(at.line) < line)),
  );
  if (remark || stated[key] === null || measured[key] === null) return remark?.severity;
  return remarks.length > 0 || report.passedRules.includes(rules[0].id) ? 'allowed' : 'unjudged';
}

/** A rule on tracks has an id of its own in each container, and is recognised by its summary in that container's terms. */
function inContainers(...shared: { summary(terms: Terms): string }[]): Rules {
  return FORMATS.flatMap(({ rules, terms = MP4_TERMS }) => {
    const summaries = shared.map(({ summary }) => summary(terms).toLowerCase());
    return rules.filter(({ summary }) => summaries.includes(summary.toLowerCase()));
  });
}

/** For the rows of `describeVideo`, by their names: the rules that hold a container or a manifest to those values. */
const OF_ROW: [RegExp, Rules][] = [
  [/^(picture|shown as)/, inContainers(size.entrySize, size.presentationSize, size.pixelAspect)],
  [/^picture/, [attributes.size, attributes.maxSize, attributes.frameRate, attributes.maxFrameRate]],
  [/^codecs/, [...inContainers(recordMatches), descriptors.descriptorProfile, codecsCovers, representationCodecs]],
  [/^codecs/, [renditions.codecs, dynamicHdr.supplementalCodecs, renditions.bandwidth]],
  [/^colour/, [...inContainers(colourAgrees), colourValues]],
  [/^(colour|mastering display|light level)/, inContainers(hdrAgrees)],
  [/^(colour|dynamic metadata)/, [dynamicHdr.hdr10Plus]],
  [/^DOVI/, [...inContainers(dolbyVisionAgrees), doviDescriptor.descriptor]],
  [/^temporal layer/, [descriptors.temporalIdRange]],
  [/^signalled/, [descriptors.hdrWcgIdc, descriptors.hdrWcgIdcExact]],
];

/** What is stated wrongly of a stream, each with the index of the row that it follows. `rows` are the names of the rows. */
export function differencesOf(
  stream: VideoInfo,
  rows: readonly string[],
  report: Report,
): (Remark & { row: number })[] {
  const place = Object.entries(streamPlace(stream)) as [keyof Place, unknown][];
  const isOfStream = ({ at }: Remark): boolean => place.every(([field, value]) => (at[field] ?? value) === value);
  return OF_ROW.flatMap(([name, rules]) => {
    const row = Math.max(
      0,
      rows.findLastIndex((text) => name.test(text)),
    );
    return remarksOf(report, rules)
      .filter(isOfStream)
      .map((remark) => ({ ...remark, row }));
  });
}
