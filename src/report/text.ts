/** Reports for a terminal. */
import { styleText } from 'node:util';
import type { Inspection, Report } from '../checks/report.ts';
import type { RuleInfo } from '../rules/catalogue.ts';
import type { Finding } from '../rules/findings.ts';
import {
  describeAssessment,
  describeGreen,
  describeOccurrence,
  describeVerdict,
  describeVideo,
  FORMAT_NAMES,
  videoTitle,
} from './words.ts';

type Colour = 'red' | 'yellow' | 'green' | 'dim' | 'bold';

/** Text from an input must not be able to move the cursor or start a line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '?');
}

function painter(coloured: boolean): (colour: Colour, text: string) => string {
  return (colour, text) => (coloured ? styleText(colour, printable(text)) : printable(text));
}

function table(rows: [string, string][]): string[] {
  return rows.map(([name, value]) => `  ${name.padEnd(20)}${printable(value)}`);
}

function titleOf({ input, format }: Inspection): string {
  return `${input === '-' ? 'standard input' : input}: ${FORMAT_NAMES[format]}`;
}

export function renderFinding(finding: Finding, coloured: boolean): string[] {
  const paint = painter(coloured);
  const { severity, rule, spec, clause, message, hint, fixable } = finding;
  const details = [`${rule}, ${spec} ${clause}`, describeOccurrence(finding), fixable && 'fix mends it']
    .filter(Boolean)
    .join('; ');
  const indent = ' '.repeat(11);
  return [
    `  ${paint(severity === 'error' ? 'red' : 'yellow', severity.padEnd(8))} ${printable(message)}`,
    indent + paint('dim', details),
    ...(hint ? [`${indent}hint: ${printable(hint)}`] : []),
  ];
}

export function renderReport(report: Report, coloured: boolean): string {
  const paint = painter(coloured);
  return [
    paint('bold', titleOf(report)),
    ...report.assessments.flatMap((assessment) => table(describeAssessment(assessment))),
    ...report.findings.flatMap((finding) => renderFinding(finding, coloured)),
    ...report.notes.map((note) => `  note     ${printable(note)}`),
    `  ${paint(report.ok ? 'green' : 'red', describeVerdict(report))}`,
  ].join('\n');
}

export function renderInspection(inspection: Inspection, coloured: boolean): string {
  const paint = painter(coloured);
  return [
    paint('bold', titleOf(inspection)),
    ...inspection.video.flatMap((video) => [
      printable(videoTitle(video)),
      ...table(describeVideo(video, inspection.format)),
    ]),
    ...inspection.green.flatMap((green) => [`PID ${green.pid}: green metadata`, ...table(describeGreen(green))]),
    ...inspection.notes.map((note) => `note: ${printable(note)}`),
  ].join('\n');
}

export function renderRules(rules: readonly RuleInfo[], coloured: boolean): string {
  const paint = painter(coloured);
  return rules
    .map(({ rule, spec, clauses, severity, fixable, summary }) =>
      [
        `${paint('bold', rule.padEnd(38))}${severity.padEnd(9)}${(fixable ? 'fixable' : '').padEnd(9)}${spec} ${clauses.join(', ')}`,
        `  ${summary}`,
      ].join('\n'),
    )
    .join('\n');
}
