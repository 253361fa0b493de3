/**
 * The report as JUnit XML, in the part of it that Jenkins and GitLab both read. GitLab shows `classname` in place of the
 * suite's name, shows the text of a failure and not its `message`, and keeps one of the test cases that have the same name.
 */

import type { Report } from '../engine/report.ts';
import type { Finding } from '../pass/findings.ts';
import { type Markup, markup as xml } from './markup.ts';
import type { Failure, ReportFormat } from './outcome.ts';
import { renderFinding } from './text.ts';
import { describeDetails, nameOf } from './words.ts';

interface Counts {
  tests: number;
  failures: number;
  errors: number;
}

interface TestCase {
  name: string;
  result?: 'failures' | 'errors';
  content?: Markup;
}

const attributesOf = ({ tests, failures, errors }: Counts): Markup =>
  xml`tests="${tests}" failures="${failures}" errors="${errors}"`;

function casesOf({ findings, passedRules }: Report, strict: boolean): TestCase[] {
  const seen = new Map<string, number>();
  const caseOf = (finding: Finding): TestCase => {
    const { rule, severity, message } = finding;
    const number = (seen.get(rule) ?? 0) + 1;
    seen.set(rule, number);
    const name = number === 1 ? rule : `${rule} (${number})`;
    const text = renderFinding(finding, false).map((line) => xml`${line.trim()}\n`);
    if (severity !== 'error' && !strict) return { name, content: xml`<system-out>${text}</system-out>` };
    return {
      name,
      result: 'failures',
      content: xml`<failure type="${severity}" message="${message}">${text}</failure>`,
    };
  };
  return [...findings.map(caseOf), ...passedRules.map((name) => ({ name }))];
}

function unreadable({ error: { code, message } }: Failure): TestCase {
  return {
    name: 'read',
    result: 'errors',
    content: xml`<error type="${code}" message="${message}">${message}</error>`,
  };
}

function remarksOn({ advice, notes }: Report): Markup | false {
  const lines = [
    ...advice.map((found) => xml`advice: ${found.message} (${describeDetails(found.rule, found)})\n`),
    ...notes.map((note) => xml`note: ${note}\n`),
  ];
  return lines.length > 0 && xml`<system-out>${lines}</system-out>\n`;
}

/** With `strict`, a warning is a failure. Otherwise it is the output of a test case that passes. */
export const junitFormat = (strict: boolean): ReportFormat<Counts> => ({
  section(outcome) {
    const suite = nameOf(outcome);
    const cases = 'error' in outcome ? [unreadable(outcome)] : casesOf(outcome, strict);
    const summary = { tests: cases.length, failures: 0, errors: 0 };
    for (const { result } of cases) if (result) summary[result]++;
    const elements = cases.map(
      ({ name, content }) =>
        xml`<testcase classname="${suite}" name="${name}"${content ? xml`>${content}</testcase` : '/'}>\n`,
    );
    const remarks = !('error' in outcome) && remarksOn(outcome);
    const text = xml`<testsuite name="${suite}" ${attributesOf(summary)}>\n${elements}${remarks}</testsuite>\n`.source;
    return { text, summary };
  },

  *layOut(suites) {
    const sum = (key: keyof Counts): number => suites.reduce((total, counts) => total + counts[key], 0);
    const totals = attributesOf({ tests: sum('tests'), failures: sum('failures'), errors: sum('errors') });
    yield xml`<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="hevc-signal check" ${totals}>\n`.source;
    yield* suites.keys();
    yield '</testsuites>\n';
  },
});
