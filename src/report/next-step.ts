/** What to do about a report. */
import type { Report } from '../analysis/report.ts';
import { saysWhenFixable } from '../targets/findings.ts';

/** A command as a POSIX shell takes it. */
export function shellLine(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(' ');
}

/**
 * Whether the input may never have been meant for the target that it got by default: `fix` cannot bring it to any
 * operation point. `flags` are those of the check that `fix` takes too.
 */
export function mayNeedGeneric({ assessments, operationPoints, findings }: Report, flags: readonly string[]): boolean {
  if (flags.includes('--target') || flags.includes('--op')) return false;
  const lasting = findings.some(({ severity, fixable }) => severity === 'error' && !fixable);
  return lasting && assessments.length > 0 && operationPoints.length === 0;
}

/** The command to run next, or for a failure that no command helps, the first hint that has something to do. */
export function nextStep(report: Report, flags: readonly string[]): string | undefined {
  const { input, ok, findings, advice } = report;
  const run = (command: string[], ...after: string[]): string =>
    input === '-'
      ? `pipe the input through ${shellLine(['hevc-signal', ...command, ...flags])}`
      : shellLine(['hevc-signal', ...command, ...flags, input.replace(/^-/, './-'), ...after]);
  const fix = run(['fix'], '-o', 'fixed/');
  if (findings.some(({ fixable }) => fixable)) return fix;
  if (mayNeedGeneric(report, flags)) return run(['check', '--target', 'generic']);
  if (!ok) return findings.find(({ hint }) => hint && !saysWhenFixable(hint))?.hint;
  return advice.some(({ fixable }) => fixable) ? fix : undefined;
}
