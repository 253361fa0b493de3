/**
 * For `check`: whether `fix` would refuse a presentation because of its layout. Renditions that share a file have to
 * give it the same new bytes, so those are fixed into a hash, and the hashes are compared.
 */

import { createHash } from 'node:crypto';
import { HevcSignalError } from '../../errors.ts';
import { Notifier, SILENT } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import { distinctRenditions, trackParts } from '../../manifests/continuation.ts';
import type { Rendition } from '../../manifests/model.ts';
import { RangeMoves } from '../../manifests/range-moves.ts';
import type { Settings } from '../../pass/settings.ts';
import type { Layout } from './layout.ts';
import { type OpenedPresentation, surveyMedia } from './opened.ts';
import { type FileOutput, RenditionFixer } from './rendition-fixer.ts';

/** Returns the message of the refusal, if there is one. Nothing is written. It yields after each chunk of media. */
export function* refusalOf(
  opened: OpenedPresentation,
  layout: Layout,
  settings: Settings,
): Generator<unknown, string | undefined> {
  const folder = layout.input;
  try {
    const partOf = trackParts(opened.fixed, folder);
    // Under an operation point, one set may relabel the media that another leaves.
    const distinct = settings.target.relabelsProfile
      ? opened.fixed
      : new Set(distinctRenditions(opened.fixed, partOf, folder));
    const sharing = yield* sharingRenditions(opened, distinct, layout, settings.limits);
    if (sharing.length === 0) return undefined;
    const settingsFor = yield* surveyMedia(opened, sharing, folder, settings);
    const fixer = new RenditionFixer(folder, new RangeMoves(), new Notifier(SILENT));
    const digests = new Map<string, string>();
    for (const rendition of sharing)
      yield* fixer.fix(rendition, { ...partOf(rendition), settings: settingsFor(rendition) }, (url) =>
        digestOf(layout.targetOf(url).target, digests),
      );
    return undefined;
  } catch (error) {
    if (error instanceof HevcSignalError && error.code !== 'IO') return error.message;
    throw error;
  }
}

/** Verifies the layout, and returns the renditions to fix that use a file or a byte range's text that is used twice. */
function* sharingRenditions(
  opened: OpenedPresentation,
  distinct: ReadonlySet<Rendition>,
  layout: Layout,
  limits: Limits,
): Generator<void, Rendition[]> {
  const firstUsers = new Map<string | object, Rendition>();
  const sharing = new Set<Rendition>();
  yield* layout.verify(opened, limits, new Notifier(SILENT), (rendition, target, ranges) => {
    if (!distinct.has(rendition)) return;
    for (const key of [target, ...ranges.map(({ site }) => site)]) {
      const first = firstUsers.get(key);
      if (first) sharing.add(first).add(rendition);
      else firstUsers.set(key, rendition);
    }
  });
  return [...opened.fixed].filter((rendition) => sharing.has(rendition));
}

/** An output that keeps only a digest of what is written. */
function digestOf(target: string, digests: Map<string, string>): FileOutput {
  const hash = createHash('sha256');
  const write = (bytes: Buffer): void => void hash.update(bytes);
  return {
    sink: { write, reserve: () => write },
    *finish() {
      const digest = hash.digest('hex');
      const agrees = (digests.get(target) ?? digest) === digest;
      digests.set(target, digest);
      yield;
      return agrees;
    },
  };
}
