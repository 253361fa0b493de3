/** What the command line says. It writes to the descriptors directly, so that lines keep their order with the media. */
import { fstatSync } from 'node:fs';
import { HevcSignalError } from '../errors.ts';
import type { NoticeListener } from '../events.ts';
import type { Progress } from '../jobs/input.ts';
import { statsOf } from '../jobs/output.ts';
import { loadPackage } from '../packages.ts';
import { printable } from '../report/text.ts';
import { writeAll } from '../streams/file-io.ts';
import { withIo } from '../system-errors.ts';

/** node:tty takes milliseconds to load, so it is asked only about character devices other than the null device. */
export function isTerminal(fd: number): boolean {
  try {
    const stats = fstatSync(fd);
    return (
      stats.isCharacterDevice() &&
      stats.rdev !== statsOf('/dev/null')?.rdev &&
      loadPackage<typeof import('node:tty')>('node:tty').isatty(fd)
    );
  } catch {
    return false;
  }
}

export function hasColour(fd: number): boolean {
  return !process.env.NO_COLOR && process.env.TERM !== 'dumb' && isTerminal(fd);
}

let barShown = false;

function toStandardError(text: string): void {
  try {
    writeAll(2, Buffer.from(text));
  } catch {
    // There is nowhere left to say it, and the job does not depend on it.
  }
}

export function clearProgress(): void {
  if (barShown) toStandardError('\r\x1b[K');
  barShown = false;
}

export function print(text: string): void {
  clearProgress();
  withIo('write standard output', () => writeAll(1, Buffer.from(`${text}\n`)));
}

/** Lines for standard error that are already printable. */
export function printNotice(text: string): void {
  clearProgress();
  toStandardError(`${text}\n`);
}

export function say(message: string, input?: string): void {
  const about = input === undefined ? '' : `${input === '-' ? 'standard input' : input}: `;
  printNotice(`hevc-signal: ${printable(about + message)}`);
}

export function sayFailure({ code, message }: { code?: string; message: string }, input?: string): void {
  say(code ? message : `internal error (${message}); please report it with the input that causes it`, input);
}

export function sayError(error: unknown, input?: string): void {
  sayFailure(error instanceof HevcSignalError ? error : { message: (error as Error).message }, input);
}

/** Changes are not told of when `quiet`; warnings always are. */
export function noticePrinter(input: string, quiet = false): NoticeListener {
  return {
    change: ({ message }) => quiet || say(message, input),
    warning: ({ message }) => say(`warning: ${message}`, input),
  };
}

const BAR_WIDTH = 24;

/** Draws a bar on standard error; absent unless that is a terminal. A job that is over at once shows none. */
export function progressBar(quiet = false): ((progress: Progress) => void) | undefined {
  if (quiet || !isTerminal(2)) return undefined;
  let due = Date.now() + 150;
  return ({ done, total, unit }) => {
    if (Date.now() < due) return;
    due = Date.now() + 100;
    const amount = (value: number): number => Math.floor(unit === 'bytes' ? value / 1e6 : value);
    const share = total ? Math.min(1, done / total) : 0;
    const bar = total
      ? `[${'#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-')}] ${Math.floor(share * 100)}%  `
      : '';
    toStandardError(
      `\r${bar}${amount(done)}${total ? ` of ${amount(total)}` : ''} ${unit === 'bytes' ? 'MB' : unit}\x1b[K`,
    );
    barShown = true;
  };
}
