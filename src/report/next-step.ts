/** What to do about a report. */

import type { Report } from '../engine/report.ts';
import { saysWhenFixable } from '../pass/findings.ts';
import { isHttp } from '../storage/address.ts';

/** A command as a POSIX shell takes it. */
export function shellLine(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(' ');
}

/** The command to run next, or for a failure that no command helps, the first hint that has something to do. */
export function nextStep(report: Report, flags: readonly string[]): string | undefined {
  const { input, ok, findings, advice } = report;
  const command = ['hevc-signal', 'fix', ...flags];
  const fix =
    input === '-'
      ? `pipe the input through ${shellLine(command)}`
      : isHttp(input)
        ? `run ${shellLine(command)} on the files behind this URL, and publish them again`
        : shellLine([...command, input.replace(/^-/, './-'), '-o', 'fixed/']);
  if (findings.some(({ fixable }) => fixable)) return fix;
  if (!ok) return findings.find(({ hint }) => hint && !saysWhenFixable(hint))?.hint;
  return advice.some(({ fixable }) => fixable) ? fix : undefined;
}
