/** ISO/IEC 23009-1 5.3.9: which files, and which ranges of them, the segments of a Representation are. */

import { malformed } from '../../errors.ts';
import type { ByteRange, Listing, SegmentFile, SegmentStart, Span } from '../model.ts';
import { fileName, isOnServer } from '../uri.ts';
import { fillerOf, numbersIn, PLACEHOLDER, type TemplateValues } from './template.ts';
import { attributeOf, childElements, type Element } from './xml.ts';

/** What the segments of a Representation depend on. */
export interface Addressing {
  /** The Period, the Adaptation Set and the Representation. */
  levels: [Element, Element, Element];
  base: URL;
  /** The address of the manifest, to which an empty reference leads. */
  manifest: URL;
  /** The duration of the Period, in seconds. */
  duration?: number;
  dynamic: boolean;
  /** Of a dynamic manifest, in seconds: the date at which the Period begins, or NaN, and @timeShiftBufferDepth. */
  live: { start: number; depth?: number };
}

/** When a manifest says that a segment is shown, in seconds on the timeline of its media. */
export interface Timing {
  start: number;
  duration: number;
  /** An exact one comes from a SegmentTimeline. A nominal one may be off by half its duration. */
  kind: 'exact' | 'nominal' | 'nominal in a list';
}

export interface ManifestSegment extends SegmentFile {
  timing?: Timing;
}

export const XLINK = 'http://www.w3.org/1999/xlink';

export function resolve(reference: string, base: URL, element: Element): URL {
  try {
    return new URL(reference, base.href);
  } catch {
    throw malformed(`line ${element.lineNumber} of the manifest has the impossible URL '${reference.slice(0, 100)}'`);
  }
}

/** Segment information of one kind. A Representation inherits it from its Adaptation Set, and that from its Period. */
class Inherited {
  readonly name: string;
  readonly elements: Element[];

  constructor({ levels }: Addressing, name: string) {
    this.name = name;
    this.elements = levels.toReversed().flatMap((level) => childElements(level, name).slice(0, 1));
  }

  get timescale(): number {
    return Number(this.whole('timescale') ?? 1n) || 1;
  }

  holderOf(attribute: string): Element | undefined {
    return this.elements.find((element) => element.hasAttribute(attribute));
  }

  text(attribute: string): string | undefined {
    return attributeOf(this.holderOf(attribute), attribute);
  }

  whole(attribute: string): bigint | undefined {
    return wholeNumber(this.holderOf(attribute), attribute);
  }

  children(name: string): readonly Element[] {
    return this.elements.map((element) => childElements(element, name)).find((children) => children.length > 0) ?? [];
  }
}

function wholeNumber(element: Element | undefined, name: string): bigint | undefined {
  const text = attributeOf(element, name);
  if (text === undefined) return undefined;
  if (!/^[-+]?\d{1,20}$/.test(text))
    throw malformed(
      `line ${element?.lineNumber} of the manifest has @${name} '${text.slice(0, 40)}', which is no whole number`,
    );
  return BigInt(text);
}

function rangesOf(element: Element | undefined, ...attributes: string[]): ByteRange[] {
  return attributes.flatMap((attribute) => {
    const text = attributeOf(element, attribute);
    if (!element || text === undefined) return [];
    const [, first, last] = /^(\d{1,15})-(\d{0,15})$/.exec(text) ?? [];
    if (!first)
      throw malformed(
        `line ${element.lineNumber} of the manifest has @${attribute} '${text.slice(0, 40)}', which is no byte range`,
      );
    const site = element.getAttributeNode(attribute) as object;
    const stated = { site, name: `@${attribute}`, line: element.lineNumber ?? 1 };
    return { ...stated, first: Number(first), last: last ? Number(last) : undefined };
  });
}

function informationOf(representation: Addressing): Inherited {
  const kinds = ['SegmentTemplate', 'SegmentList', 'SegmentBase'];
  const [kind = 'SegmentBase'] = representation.levels
    .toReversed()
    .flatMap((level) => kinds.filter((name) => childElements(level, name).length > 0));
  return new Inherited(representation, kind);
}

/** A URL that ends in a slash is a folder, except on a server, where it may be any resource. */
function namesFile({ manifest }: Addressing, url: URL): boolean {
  const isManifest = url.host === manifest.host && url.pathname === manifest.pathname;
  return !isManifest && (isOnServer(url) || !url.pathname.endsWith('/'));
}

/** Whether anything says where the segments are. A list that is fetched from elsewhere, or is still to grow, may be empty. */
export function hasAddress(representation: Addressing): boolean {
  const information = informationOf(representation);
  if (information.name === 'SegmentTemplate') return Boolean(information.text('media'));
  const [first] = information.children('SegmentURL');
  if (information.name === 'SegmentList' && !first)
    return representation.dynamic || information.elements.some((list) => list.hasAttributeNS(XLINK, 'href'));
  return Boolean(attributeOf(first, 'media')) || namesFile(representation, representation.base);
}

/** Whether @bandwidth is a part of the names of the segments. */
export function isNamedByBandwidth(representation: Addressing): boolean {
  const information = informationOf(representation);
  return TEMPLATES.some((name) => information.text(name)?.includes('$Bandwidth'));
}

/** @presentationTimeOffset in seconds: the time of the media at which the Period begins. */
export function timeOffsetOf(representation: Addressing): number {
  const information = informationOf(representation);
  return Number(information.whole('presentationTimeOffset') ?? 0n) / information.timescale;
}

export function* segmentsOf(representation: Addressing, listing: Listing): Generator<ManifestSegment> {
  if (!hasAddress(representation)) return;
  const { base } = representation;
  const information = informationOf(representation);
  const kind = information.name;
  const at = (element: Element, attribute: string): URL =>
    resolve(attributeOf(element, attribute) ?? '', base, element);
  const named = (name: string, role: SegmentFile['role']): SegmentFile[] =>
    information
      .children(name)
      .map((element) => ({ url: at(element, 'sourceURL'), role, ranges: rangesOf(element, 'range') }))
      .filter(({ url }) => namesFile(representation, url));

  yield* named('Initialization', 'init');
  if (kind === 'SegmentTemplate') yield* templated(representation, information, listing);
  else if (kind === 'SegmentBase')
    yield { url: base, role: 'media', ranges: rangesOf(information.holderOf('indexRange'), 'indexRange') };
  const slots = listed(representation, information);
  for (const element of information.children('SegmentURL')) {
    const apart = element.hasAttribute('index');
    const [range] = rangesOf(element, 'mediaRange');
    const ranges = [...(range ? [range] : []), ...(apart ? [] : rangesOf(element, 'indexRange'))];
    yield {
      url: at(element, 'media'),
      role: 'media',
      ranges,
      starts: startsOf(range),
      timing: slots.next().value?.timing,
    };
    if (apart) yield { url: at(element, 'index'), role: 'index', ranges: [] };
  }
  for (const file of named('RepresentationIndex', 'index'))
    yield file.url.href === base.href ? { ...file, role: 'other' } : file;
  yield* named('BitstreamSwitching', 'other');
}

function startsOf({ first, last = Number.POSITIVE_INFINITY }: Span = { first: 0 }): SegmentStart[] {
  return [{ offset: first, end: last + 1, followsOn: true }];
}

const TEMPLATES = ['media', 'index', 'initialization', 'bitstreamSwitching'];

/** A segment as a template knows it. */
interface Slot extends TemplateValues {
  timing?: Timing;
}

function* templated(representation: Addressing, template: Inherited, listing: Listing): Generator<ManifestSegment> {
  const { base, levels, dynamic } = representation;
  const [RepresentationID, Bandwidth] = ['id', 'bandwidth'].map((name) => attributeOf(levels[2], name));
  const texts = new Map(TEMPLATES.map((name) => [name, template.text(name)]));
  const fillers = Object.fromEntries(TEMPLATES.map((name) => [name, fillerOf(texts.get(name) ?? '')]));
  const urlOf = (attribute: string, segment: TemplateValues = {}): URL => {
    const values = { RepresentationID, Bandwidth, Number: segment.Number, Time: segment.Time };
    return resolve(fillers[attribute](values), base, template.elements[0]);
  };
  if (texts.get('initialization')) yield { url: urlOf('initialization'), role: 'init', ranges: [] };
  if (texts.get('bitstreamSwitching')) yield { url: urlOf('bitstreamSwitching'), role: 'other', ranges: [] };
  const exists = (values: TemplateValues): boolean => listing.exists(urlOf('media', values));
  const pattern = urlOf('media', { Number: PLACEHOLDER, Time: PLACEHOLDER });
  const isSeries = pattern.href.includes(PLACEHOLDER);
  const [timeline] = template.children('SegmentTimeline');
  const now = dynamic ? listing.fetchedAt : undefined;
  const series = (): Iterable<Slot> => {
    if (timeline) return timed(representation, template, timeline, exists, now);
    const present =
      now === undefined ? dynamic && inFolder(template, pattern, listing) : served(representation, template, now);
    return present || numbered(representation, template, exists);
  };
  const slots: Iterable<Slot> = isSeries ? series() : [{}];
  for (const slot of slots) {
    const starts = isSeries ? startsOf() : undefined;
    yield { url: urlOf('media', slot), role: 'media', ranges: [], starts, timing: slot.timing };
    if (texts.get('index') !== undefined) yield { url: urlOf('index', slot), role: 'index', ranges: [] };
  }
}

/** The segments of a dynamic manifest that its folder has at present. */
function inFolder(template: Inherited, pattern: URL, listing: Listing): Slot[] | undefined {
  const values = numbersIn(fileName(pattern), listing.namesBeside(pattern));
  if (values.length === 0) return undefined;
  return values.map(template.text('media')?.includes('$Number') ? numberer(template) : (Time) => ({ Time }));
}

/** The segments of a dynamic manifest that its server has at `now`, going by @duration. */
function served(representation: Addressing, template: Inherited, now: number): Iterable<Slot> | undefined {
  const window = available(representation, now, Number(template.whole('duration')) / template.timescale);
  const [first = 1n, last] = [template.whole('startNumber'), template.whole('endNumber')];
  const slotOf = numberer(template);
  function* slots([from, to]: readonly bigint[]): Generator<Slot> {
    for (let number = first + from; number < first + to && number <= (last ?? number); number++) yield slotOf(number);
  }
  return window && slots(window);
}

/**
 * 5.3.9.5.3: a segment is available from the date at which it ends, and for @timeShiftBufferDepth after that. Of segments
 * of `step` seconds, which begin `begin` seconds into the Period, this gives the indexes of the first that is available
 * at `now` and of the first that is not. The newest is left out, as the packager may be late with it.
 */
function available(
  { live, duration = Infinity }: Addressing,
  now: number,
  step: number,
  begin = 0,
): bigint[] | undefined {
  const elapsed = now / 1000 - live.start - begin;
  const from = Math.max(0, Math.floor((elapsed - (live.depth ?? elapsed)) / step));
  const to = Math.min(Math.floor(elapsed / step) - 1, countIn(duration - begin, step));
  return step > 0 && Number.isFinite(from + to) ? [from, to].map(BigInt) : undefined;
}

/** How many segments fill a length, which a manifest may have rounded up. */
const countIn = (length: number, step: number): number => Math.ceil(length / step - 1e-3);

/** The slots of a SegmentList, which has as many as its SegmentURL elements. */
function* listed(representation: Addressing, list: Inherited): Generator<Slot, undefined> {
  const [timeline] = list.children('SegmentTimeline');
  if (timeline) return void (yield* timed(representation, list, timeline, () => true));
  const slotOf = numberer(list, 'nominal in a list');
  for (let number = list.whole('startNumber') ?? 1n; ; number++) yield slotOf(number);
}

type Exists = (values: TemplateValues) => boolean;

function periodTicks({ duration }: Addressing, template: Inherited): number | undefined {
  return duration === undefined ? undefined : duration * template.timescale;
}

/** Returns the function that gives the slot of a segment number, going by @duration. */
function numberer(information: Inherited, kind: Timing['kind'] = 'nominal'): (number: bigint) => Slot {
  const [step = 0n, first = 1n, offset = 0n] = ['duration', 'startNumber', 'presentationTimeOffset'].map((name) =>
    information.whole(name),
  );
  const { timescale } = information;
  return (number) => {
    const Time = offset + (number - first) * step;
    const timing =
      step > 0n ? { start: Number(Time) / timescale, duration: Number(step) / timescale, kind } : undefined;
    return { Number: number, Time, timing };
  };
}

/** Manifests round their durations, so a segment that follows the last one on disk belongs to it too. */
function* numbered(representation: Addressing, template: Inherited, exists: Exists): Generator<Slot> {
  const step = template.whole('duration') ?? 0n;
  const first = template.whole('startNumber') ?? 1n;
  const last = template.whole('endNumber');
  const ticks = periodTicks(representation, template);
  const count = step <= 0n ? 1 : ticks === undefined ? 0 : countIn(ticks, Number(step));
  const lastPeriod =
    representation.levels[0] === childElements(representation.levels[0].parentNode as Element, 'Period').at(-1);
  const slotOf = numberer(template);
  for (let i = 0n; last === undefined || first + i <= last; i++) {
    const slot = slotOf(first + i);
    const mayFollow = step > 0n && (ticks === undefined || (lastPeriod && i <= count));
    if (i >= count && !(mayFollow && exists(slot))) return;
    yield slot;
  }
}

/**
 * A negative repeat runs up to the next entry, to the end of the Period, or as far as there are files. `now` is the clock
 * of a live server, which has only a window of such a repeat.
 */
function* timed(
  representation: Addressing,
  template: Inherited,
  timeline: Element,
  exists: Exists,
  now?: number,
): Generator<Slot> {
  const entries = childElements(timeline, 'S');
  const { timescale } = template;
  const ticks = periodTicks(representation, template);
  const offset = template.whole('presentationTimeOffset') ?? 0n;
  const periodEnd = ticks === undefined || !Number.isFinite(ticks) ? undefined : offset + BigInt(Math.round(ticks));
  let number = template.whole('startNumber') ?? 1n;
  let time = 0n;
  for (const [i, entry] of entries.entries()) {
    const step = wholeNumber(entry, 'd') ?? 0n;
    if (step <= 0n) throw malformed(`line ${entry.lineNumber} of the manifest has an S element without a positive @d`);
    time = wholeNumber(entry, 't') ?? time;
    number = wholeNumber(entry, 'n') ?? number;
    const repeats = wholeNumber(entry, 'r') ?? 0n;
    let end = repeats >= 0n ? time + (repeats + 1n) * step : (wholeNumber(entries[i + 1], 't') ?? periodEnd);
    const [duration, kind] = [Number(step) / timescale, repeats >= 0n ? 'exact' : 'nominal'] as const;
    const isOpen = now !== undefined && repeats < 0n && i === entries.length - 1;
    const [from, to] = (isOpen && available(representation, now, duration, Number(time - offset) / timescale)) || [];
    if (to !== undefined) [number, time, end] = [number + from, time + from * step, time + to * step];
    for (; end === undefined ? exists({ Number: number, Time: time }) : time < end; time += step)
      yield { Number: number++, Time: time, timing: { start: Number(time) / timescale, duration, kind } };
  }
}
