/** How the jobs gather notices and pass them on. No other file in this folder reports a change. */

import { type Notice, type NoticeListener, Notifier } from '../events.ts';
import { byteRanges as manifestRanges } from '../manifests/dash/rules/segments.ts';
import { byteRanges as playlistRanges } from '../manifests/hls/rules/segments.ts';
import { concernsHls, type Rendition } from '../manifests/model.ts';
import { isManifestName } from '../manifests/read.ts';
import { plural } from '../phrases.ts';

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
export function renditionNotifier(notifier: Notifier, { format, name, place }: Rendition): Notifier {
  return new Notifier({
    change: ({ code, message, at, rule }) => notifier.change(code, `${name}: ${message}`, { ...place, ...at }, rule),
    warning(notice) {
      const { code, message, at } = notice;
      if (format !== 'hls' || concernsHls(notice))
        notifier.warning(code, `${name}: ${message}`, { ...place, ...at, trackId: undefined });
    },
  });
}

/** Passes on the notices about a manifest that was not itself given, with its name. */
export function manifestNotifier(notifier: Notifier, name: string): Notifier {
  return new Notifier({
    change: ({ code, message, at, rule }) => notifier.change(code, `${name}: ${message}`, at, rule),
    warning: ({ code, message, at }) => notifier.warning(code, `${name}: ${message}`, at),
  });
}

/** Byte ranges move because of other edits, so the change is reported under its rule even if that rule is ignored. */
export function reportMovedRanges(notifier: Notifier, document: string, count: number): void {
  const { id } = isManifestName(document) ? manifestRanges : playlistRanges;
  notifier.change('manifest', `updated ${plural(count, 'byte range')} in ${document}`, {}, id);
}
