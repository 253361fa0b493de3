/** How the jobs gather notices and pass them on. No other file in this folder reports a change. */
import { type Notice, type NoticeListener, Notifier } from '../events.ts';
import type { Rendition } from '../presentation/model.ts';
import { byteRanges } from '../rules/dash/segments.ts';

/** A live stream may go on giving notices for ever; only so many are kept. */
const MAX_NOTICES = 1000;

export function gatherNotices(listener?: NoticeListener): {
  notifier: Notifier;
  changes: Notice[];
  warnings: Notice[];
} {
  const changes: Notice[] = [];
  const warnings: Notice[] = [];
  const keep = (list: Notice[], kind: keyof NoticeListener) => (notice: Notice) => {
    if (list.length < MAX_NOTICES) list.push(notice);
    listener?.[kind](notice);
  };
  const notifier = new Notifier({ change: keep(changes, 'change'), warning: keep(warnings, 'warning') });
  return { notifier, changes, warnings };
}

/** Passes on the notices about the media of a rendition, with its name and its place. */
export function renditionNotifier(notifier: Notifier, { name, place }: Rendition): Notifier {
  return new Notifier({
    change: ({ code, message, at, rule }) => notifier.change(code, `${name}: ${message}`, { ...place, ...at }, rule),
    warning: ({ code, message, at }) =>
      notifier.warning(code, `${name}: ${message}`, { ...place, ...at, trackId: undefined }),
  });
}

/** The ranges follow other edits, so this rule is kept even when it is ignored. */
export function reportMovedRanges(notifier: Notifier, document: string, count: number): void {
  notifier.change('manifest', `updated ${count} byte range${count === 1 ? '' : 's'} in ${document}`, {}, byteRanges.id);
}
