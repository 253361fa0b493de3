/** What the command line says. It writes to the descriptors itself, so that lines keep their order. */

import type { PlainError } from '../errors.ts';
import { plainError } from '../errors.ts';
import type { NoticeListener } from '../events.ts';
import { printable } from '../report/text.ts';
import { nameOf } from '../report/words.ts';
import { shownName } from '../storage/address.ts';
import { isTerminal, writeAll } from '../storage/descriptors.ts';
import type { Progress } from '../storage/pacing.ts';
import { WriteQueue } from '../storage/write-queue.ts';
import { ioError, withIo } from '../system-errors.ts';

export function hasColour(fd: number): boolean {
  return !process.env.NO_COLOR && process.env.TERM !== 'dumb' && isTerminal(fd);
}

let barShown = false;

const queue = new WriteQueue();
let queueing = false;
let printFailure: unknown;
/** A worker does not wait for the reader of its log, so past this much its lines are dropped. */
const MAX_BACKLOG_BYTES = 64 << 20;

/** After this call, output is queued and never blocks the process, which has to be free to act on a signal. */
export function startQueueing(): void {
  queueing = true;
}

/** Waits until the queued output is written. Throws if writing to standard output failed. */
export async function stopQueueing(): Promise<void> {
  while (queue.backlog > 0) await queue.drained();
  queueing = false;
  if (printFailure) throw printFailure;
}

/** Returns a promise to wait for before printing more, if the queue is full. */
export const whenFull = (): Promise<void> | undefined => queue.whenFull();

/** If this fails there is nowhere left to say so, and the job does not depend on it. */
function toStandardError(text: string): void {
  try {
    if (!queueing) writeAll(2, Buffer.from(text));
    else if (queue.backlog < MAX_BACKLOG_BYTES) queue.add(2, Buffer.from(text), () => {});
  } catch {
    return;
  }
}

export function clearProgress(): void {
  if (barShown) toStandardError('\r\x1b[K');
  barShown = false;
}

export function print(text: string): void {
  clearProgress();
  const [bytes, doing] = [Buffer.from(`${text}\n`), 'write standard output'];
  if (printFailure) throw printFailure;
  if (!queueing) withIo(doing, () => writeAll(1, bytes));
  else
    queue.add(1, bytes, (error) => {
      printFailure ??= ioError(error, doing);
    });
}

/** Lines for standard error that are already printable. */
export function printNotice(text: string): void {
  clearProgress();
  toStandardError(`${text}\n`);
}

export function say(message: string, input?: string): void {
  const shown = input && shownName(input);
  const about = shown === undefined || message.startsWith(`${shown} `) ? '' : `${nameOf({ input: shown })}: `;
  printNotice(`hevc-signal: ${printable(about + message)}`);
}

/** Prints the stack of an internal error, if the environment asks for it. */
export function sayStack({ stack }: { stack?: string }): void {
  if (stack && !['', '0'].includes(process.env.HEVC_SIGNAL_DEBUG ?? ''))
    printNotice(stack.split('\n').map(printable).join('\n'));
}

/** A failure with no code is a bug. */
export function sayFailure({ code, message, stack }: PlainError, input?: string): void {
  const request = 'please report it with the input that causes it, and what HEVC_SIGNAL_DEBUG=1 prints';
  say(code ? message : `internal error (${message}); ${request}`, input);
  if (!code) sayStack({ stack });
}

export function sayError(error: unknown, input?: string): void {
  sayFailure(plainError(error), input);
}

/** With `quiet`, changes are not printed; warnings always are. */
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
