/** Reports for a terminal. */

import { styleText } from 'node:util';
import type { Inspection, Report } from '../engine/report.ts';
import type { Advice, Finding } from '../pass/findings.ts';
import type { Unchecked } from '../targets/apple/unchecked.ts';
import type { RuleInfo } from '../targets/listing.ts';
import { nextStep } from './next-step.ts';
import {
  describeAssessment,
  describeCheck,
  describeDetails,
  describeGreen,
  describeVariant,
  describeVerdict,
  describeVideo,
  FORMAT_NAMES,
  nameOf,
  variantTitle,
  videoTitle,
} from './words.ts';

type Colour = 'red' | 'yellow' | 'cyan' | 'green' | 'dim' | 'bold';

/** Text from an input must not be able to move the cursor or start a line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '?');
}

function painter(coloured: boolean): (colour: Colour, text: string) => string {
  return (colour, text) => (coloured ? styleText(colour, printable(text)) : printable(text));
}

function table(rows: [string, string][]): string[] {
  return rows.map(([name, value]) => `  ${name.padEnd(19)} ${printable(value)}`);
}

/** The lines of a finding or of a piece of advice. `source` names its rule. */
function remark(label: string, source: string, found: Advice, coloured: boolean): string[] {
  const paint = painter(coloured);
  const colour = label === 'error' ? 'red' : label === 'warning' ? 'yellow' : 'cyan';
  const indent = ' '.repeat(11);
  return [
    `  ${paint(colour, label.padEnd(8))} ${printable(found.message)}`,
    indent + paint('dim', describeDetails(source, found)),
    ...(found.hint ? [`${indent}hint: ${printable(found.hint)}`] : []),
  ];
}

export function renderFinding(finding: Finding, coloured: boolean): string[] {
  return remark(finding.severity, `${finding.rule}, ${finding.spec} ${finding.clause}`, finding, coloured);
}

/** `flags` are those that the user gave, of the flags that `fix` takes too. */
export function renderReport(report: Report, coloured: boolean, flags: readonly string[]): string {
  const paint = painter(coloured);
  const next = nextStep(report, flags);
  return [
    `${paint('bold', `${nameOf(report)}:`)} ${paint(report.ok ? 'green' : 'red', describeVerdict(report))}`,
    ...table([
      ...(next ? [['next', next] as [string, string]] : []),
      ...describeCheck(report),
      ...report.assessments.flatMap((assessment) => describeAssessment(assessment, report)),
    ]),
    ...report.findings.flatMap((finding) => renderFinding(finding, coloured)),
    ...report.advice.flatMap((advice) => remark('advice', advice.rule, advice, coloured)),
    ...report.notes.map((note) => `  note     ${printable(note)}`),
  ].join('\n');
}

export function renderInspection(inspection: Inspection, coloured: boolean): string {
  const paint = painter(coloured);
  return [
    paint('bold', `${nameOf(inspection)}: ${FORMAT_NAMES[inspection.format]}`),
    ...(inspection.variants ?? []).flatMap((variant) => [
      printable(variantTitle(variant)),
      ...table(describeVariant(variant)),
    ]),
    ...inspection.video.flatMap((video) => [
      printable(videoTitle(video)),
      ...table(describeVideo(video, inspection.format)),
    ]),
    ...inspection.green.flatMap((green) => [`PID ${green.pid}: green metadata`, ...table(describeGreen(green))]),
    ...inspection.notes.map((note) => `note: ${printable(note)}`),
  ].join('\n');
}

/** As `seconds 6; margin`: each name, with its value in JSON if it has one. */
function showParameters({ parameters }: RuleInfo): string {
  const show = ([name, value]: [string, unknown]): string =>
    value === null ? name : `${name} ${JSON.stringify(value)}`;
  return Object.entries(parameters).map(show).join('; ');
}

export function renderRules(rules: readonly RuleInfo[], coloured: boolean): string {
  const paint = painter(coloured);
  return rules
    .flatMap((info) => {
      const { rule, spec, clauses, severity, fixable, summary } = info;
      const parameters = showParameters(info);
      return [
        `${paint('bold', `${rule} `.padEnd(38))}${severity.padEnd(9)}${(fixable ? 'fixable' : '').padEnd(9)}${spec} ${printable(clauses.join(', '))}`,
        `  ${printable(summary)}`,
        ...(parameters ? [`  parameters: ${printable(parameters)}`] : []),
      ];
    })
    .join('\n');
}

export function renderUnchecked(unchecked: readonly Unchecked[]): string {
  return ['', 'Not checked:', ...unchecked.flatMap(({ reason, items }) => [`${reason}:`, `  ${items}`])].join('\n');
}
