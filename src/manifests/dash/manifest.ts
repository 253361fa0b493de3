/** ISO/IEC 23009-1 5.3: the levels of a manifest, with the base URL and duration that each inherits. */

import { HevcSignalError, ifReadable, malformed } from '../../errors.ts';
import type { Place } from '../../events.ts';
import type { Limits } from '../../limits.ts';
import { secondsOfDate } from '../dates.ts';
import { type MediaSource, NOWHERE, segmentCounter } from '../media-source.ts';
import type { Listing } from '../model.ts';
import { filesOf, type Rendition } from '../model.ts';
import { isLookedFor, isOnServer } from '../uri.ts';
import type { ManifestSegment } from './addressing.ts';
import { type Addressing, resolve, XLINK } from './addressing.ts';
import { SegmentMemory } from './segment-memory.ts';
import { attributeOf, childElements, type Element, XmlDocument } from './xml.ts';

export interface Representation extends Rendition, Addressing {
  segments(listing: Listing): Iterable<ManifestSegment>;
}

export interface AdaptationSet {
  element: Element;
  place: Place;
  /** Only the segments of `video` are fixed. Foreign video is in another container than MP4. */
  kind: 'video' | 'foreign video' | 'audio' | 'other';
  representations: Representation[];
}

export interface Manifest {
  url: URL;
  document: XmlDocument;
  sets: AdaptationSet[];
  /** Whether MPD@type is dynamic, so that the packager may still rewrite the manifest. */
  dynamic: boolean;
  /** In seconds. */
  minBufferTime?: number;
  /** Whether a Period or an Adaptation Set has xlink:href. */
  hasRemoteElements: boolean;
}

export function readManifest(bytes: Buffer, url: URL = NOWHERE): Manifest {
  const document = new XmlDocument(bytes);
  const { root } = document;
  if (root.localName !== 'MPD')
    throw new HevcSignalError('UNSUPPORTED_INPUT', `the XML's root is ${root.localName}, not a DASH MPD`);
  const dynamic = attributeOf(root, 'type') === 'dynamic';
  const periods = childElements(root, 'Period');
  const times = periodTimes(root, periods);
  const nameOf = (element: Element, index: number): string => attributeOf(element, 'id') ?? `#${index + 1}`;
  const rootBase = baseOf(root, url);
  const memory = new SegmentMemory();
  const sets = periods.flatMap((period, p) => {
    const periodBase = baseOf(period, rootBase);
    return childElements(period, 'AdaptationSet').map((element, s): AdaptationSet => {
      const place = { period: nameOf(period, p), adaptationSet: nameOf(element, s) };
      const setBase = baseOf(element, periodBase);
      const children = childElements(element, 'Representation');
      const representations = children.map((child, r): Representation => {
        const id = nameOf(child, r);
        const addressing: Addressing = {
          levels: [period, element, child],
          base: baseOf(child, setBase),
          manifest: url,
          ...times[p],
          dynamic,
        };
        return {
          ...addressing,
          format: 'dash',
          name: `Representation ${id}`,
          place: { ...place, representation: id },
          segments: (listing) => memory.segmentsOf(addressing, listing),
        };
      });
      return { element, place, kind: kindOf(element, children), representations };
    });
  });
  const hasRemoteElements = [...periods, ...sets.map(({ element }) => element)].some((element) =>
    element.hasAttributeNS(XLINK, 'href'),
  );
  const minBufferTime = ifReadable(() => secondsOf(root, 'minBufferTime'));
  return { url, document, sets, dynamic, minBufferTime, hasRemoteElements };
}

/** Resolves an element's BaseURL. Of several alternatives, a local manifest prefers the first file: URL. */
function baseOf(element: Element, parent: URL): URL {
  const bases = childElements(element, 'BaseURL').map((child) =>
    resolve(child.textContent?.trim() ?? '', parent, child),
  );
  return bases.find(({ protocol }) => protocol === 'file:' && !isOnServer(parent)) ?? bases[0] ?? parent;
}

function kindOf(set: Element, representations: readonly Element[]): AdaptationSet['kind'] {
  const values = (name: string): string[] =>
    [set, ...representations].flatMap((element) => attributeOf(element, name)?.toLowerCase() ?? []);
  const types = values('mimeType');
  const contentType = attributeOf(set, 'contentType');
  const is = (kind: string): boolean =>
    contentType ? contentType === kind : types.some((type) => type.startsWith(`${kind}/`));
  const isVideo = is('video') || (!contentType && values('codecs').some((codecs) => /^(hvc|hev|avc)/.test(codecs)));
  if (!isVideo || representations.length === 0) return is('audio') ? 'audio' : 'other';
  return types.some((type) => /webm|mp2t|matroska/.test(type)) ? 'foreign video' : 'video';
}

function periodTimes(root: Element, periods: readonly Element[]): Pick<Addressing, 'duration' | 'live'>[] {
  const origin = secondsOfDate(attributeOf(root, 'availabilityStartTime') ?? '');
  const depth = ifReadable(() => secondsOf(root, 'timeShiftBufferDepth'));
  let start: number | undefined = 0;
  return periods.map((period, i) => {
    start = secondsOf(period, 'start') ?? start;
    const end =
      i + 1 < periods.length ? secondsOf(periods[i + 1], 'start') : secondsOf(root, 'mediaPresentationDuration');
    const duration =
      secondsOf(period, 'duration') ?? (start !== undefined && end !== undefined ? end - start : undefined);
    const live = { start: origin + (start ?? Number.NaN), depth };
    start = start !== undefined && duration !== undefined ? start + duration : undefined;
    return { duration, live };
  });
}

const DURATION = /^P(?:([\d.]+)Y)?(?:([\d.]+)M)?(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/;
const UNIT_SECONDS = [365 * 86400, 30 * 86400, 86400, 3600, 60, 1];

function secondsOf(element: Element, name: string): number | undefined {
  const text = attributeOf(element, name);
  if (text === undefined) return undefined;
  const seconds = DURATION.exec(text)
    ?.slice(1)
    .reduce((sum, part = '0', i) => sum + Number(part) * UNIT_SECONDS[i], 0);
  if (!Number.isFinite(seconds))
    throw malformed(
      `line ${element.lineNumber} of the manifest has @${name} '${text.slice(0, 40)}', which is no duration`,
    );
  return seconds;
}

/** ISO/IEC 23009-4: whether its segments are encrypted whole, so that not even their boxes can be read. */
export function isEncryptedWhole({ levels }: Representation): boolean {
  const schemes = levels.flatMap((level) => childElements(level, 'ContentProtection'));
  return schemes.some((scheme) => /^urn:mpeg:dash:sea:/i.test(attributeOf(scheme, 'schemeIdUri') ?? ''));
}

/** Whether a URL of the Representation begins with a slash, and so may be a server's path and not a local one. */
function isRooted({ levels }: Representation): boolean {
  const addresses = [levels[0].parentNode as Element, ...levels].flatMap((level) => [
    ...childElements(level, 'BaseURL').map(({ textContent }) => textContent?.trim()),
    ...childElements(level, 'SegmentTemplate').map((template) => attributeOf(template, 'media')),
    ...childElements(level, 'SegmentList').map((list) => attributeOf(childElements(list, 'SegmentURL')[0], 'media')),
  ]);
  return addresses.some((address) => address?.startsWith('/'));
}

/** The Representations whose files are all looked for. Those may be missing. */
export function localRepresentations(manifest: Manifest, source: MediaSource, limits: Limits): Set<Representation> {
  const count = segmentCounter(limits);
  const isLocal = (representation: Representation): boolean => {
    let isInReach = true;
    let isElsewhere = !isOnServer(manifest.url) && isRooted(representation);
    for (const { url } of filesOf(representation, source, count)) {
      isInReach &&= isLookedFor(url, manifest.url);
      isElsewhere &&= !source.exists(url);
    }
    return isInReach && !isElsewhere;
  };
  return new Set(manifest.sets.flatMap(({ representations }) => representations.filter(isLocal)));
}

/** Those among `local` whose video can be read, and so fixed. */
export function readableVideo({ sets }: Manifest, local: ReadonlySet<Representation>): Set<Representation> {
  const video = sets.flatMap(({ kind, representations }) => (kind === 'video' ? representations : []));
  return new Set(video.filter((one) => local.has(one) && !isEncryptedWhole(one)));
}
