/** Where in the input something was found or done. */
export interface Place {
  /** Bytes from the start of the input, or of the segment's file. */
  offset?: number;
  pid?: number;
  trackId?: number;
  /** Counted from 1 within the track. */
  sample?: number;
  /** Seconds from the start of the stream. */
  time?: number;
  period?: string;
  adaptationSet?: string;
  representation?: string;
  /** In HLS: a playlist, a line of it, and for a line of a multivariant playlist, the URI of the playlist that it names. */
  playlist?: string;
  line?: number;
  variant?: string;
  segment?: string;
}

/** Rounds the time of a place. */
export function inMilliseconds(seconds: number): number {
  return Math.round(Math.max(0, seconds) * 1000) / 1000;
}

/** A change that was made, or a warning about the input. */
export interface Notice {
  /** A stable name for the kind of notice. */
  code: string;
  message: string;
  at: Place;
  /** Of a change that `fix` made: the rule that called for it. */
  rule?: string;
}

export interface NoticeListener {
  change(notice: Notice): void;
  warning(notice: Notice): void;
}

/** How many different notices are remembered, so that an endless stream does not fill memory with them. */
const REMEMBERED = 1000;

/** Passes each notice on once for each stream, however often its cause recurs. */
export class Notifier {
  private readonly listener: NoticeListener;
  private readonly said = new Set<string>();

  constructor(listener: NoticeListener) {
    this.listener = listener;
  }

  change(code: string, message: string, at: Place = {}, rule?: string): void {
    if (this.isNew(`${message}/${at.pid ?? at.trackId}`))
      this.listener.change({ code, message, at, ...(rule && { rule }) });
  }

  warning(code: string, message: string, at: Place = {}): void {
    if (this.isNew(`${code}/${at.pid ?? at.trackId ?? at.representation}/${at.playlist}`))
      this.listener.warning({ code, message, at });
  }

  private isNew(key: string): boolean {
    if (this.said.has(key)) return false;
    if (this.said.size === REMEMBERED) this.said.clear();
    this.said.add(key);
    return true;
  }
}

/** Keeps back the notices of an attempt that may be given up. Once they are released, later ones pass straight on. */
export class HeldNotices {
  readonly notifier: Notifier;
  private held: (() => void)[] | undefined = [];

  constructor(to: Notifier) {
    const tell = (notice: () => void): void => void (this.held ? this.held.push(notice) : notice());
    this.notifier = new Notifier({
      change: ({ code, message, at, rule }) => tell(() => to.change(code, message, at, rule)),
      warning: ({ code, message, at }) => tell(() => to.warning(code, message, at)),
    });
  }

  drop(): void {
    this.held = [];
  }

  release(): void {
    for (const notice of this.held ?? []) notice();
    this.held = undefined;
  }
}

export const SILENT: NoticeListener = { change() {}, warning() {} };
