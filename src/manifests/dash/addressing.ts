/** ISO/IEC 23009-1 5.3.9: which files, and which ranges of them, the segments of a Representation are. */
import { malformed } from '../../errors.ts';
import type { ByteRange, Listing, SegmentFile } from '../model.ts';
import { fileName } from '../uri.ts';
import { fillTemplate, numbersIn, PLACEHOLDER, type TemplateValues } from './template.ts';
import { attributeOf, childElements, type Element } from './xml.ts';

/** What the segments of a Representation depend on. */
export interface Addressing {
  /** The Period, the Adaptation Set and the Representation. */
  levels: [Element, Element, Element];
  base: URL;
  /** The duration of the Period, in seconds. */
  duration?: number;
  dynamic: boolean;
}

export function resolve(reference: string, base: URL, element: Element): URL {
  try {
    return new URL(reference, base);
  } catch {
    throw malformed(`line ${element.lineNumber} of the manifest has the impossible URL '${reference.slice(0, 100)}'`);
  }
}

/** Segment information of one kind. A Representation inherits it from its Adaptation Set, and that from its Period. */
class Inherited {
  readonly elements: Element[];

  constructor({ levels }: Addressing, name: string) {
    this.elements = levels.toReversed().flatMap((level) => childElements(level, name).slice(0, 1));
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

export function* segmentsOf(representation: Addressing, listing: Listing): Generator<SegmentFile> {
  const { base, levels } = representation;
  const kinds = ['SegmentTemplate', 'SegmentList', 'SegmentBase'];
  const kind =
    levels.toReversed().flatMap((level) => kinds.filter((name) => childElements(level, name).length > 0))[0] ??
    'SegmentBase';
  const information = new Inherited(representation, kind);
  const at = (element: Element, attribute: string): URL =>
    resolve(attributeOf(element, attribute) ?? '', base, element);
  const named = (name: string, role: SegmentFile['role']): SegmentFile[] =>
    information
      .children(name)
      .map((element) => ({ url: at(element, 'sourceURL'), role, ranges: rangesOf(element, 'range') }));

  yield* named('Initialization', 'init');
  if (kind === 'SegmentTemplate') yield* templated(representation, information, listing);
  else if (kind === 'SegmentBase')
    yield { url: base, role: 'media', ranges: rangesOf(information.holderOf('indexRange'), 'indexRange') };
  for (const element of information.children('SegmentURL')) {
    const apart = element.hasAttribute('index');
    const ranges = [...rangesOf(element, 'mediaRange'), ...(apart ? [] : rangesOf(element, 'indexRange'))];
    yield { url: at(element, 'media'), role: 'media', ranges };
    if (apart) yield { url: at(element, 'index'), role: 'index', ranges: [] };
  }
  for (const file of named('RepresentationIndex', 'index'))
    yield file.url.href === base.href ? { ...file, role: 'other' } : file;
  yield* named('BitstreamSwitching', 'other');
}

function* templated(representation: Addressing, template: Inherited, listing: Listing): Generator<SegmentFile> {
  const { base, levels, dynamic } = representation;
  const [RepresentationID, Bandwidth] = ['id', 'bandwidth'].map((name) => attributeOf(levels[2], name));
  const texts = new Map(
    ['media', 'index', 'initialization', 'bitstreamSwitching'].map((name) => [name, template.text(name)]),
  );
  const urlOf = (attribute: string, segment: TemplateValues = {}): URL => {
    const values = { RepresentationID, Bandwidth, Number: segment.Number, Time: segment.Time };
    return resolve(fillTemplate(texts.get(attribute) ?? '', values), base, template.elements[0]);
  };
  if (template.holderOf('initialization')) yield { url: urlOf('initialization'), role: 'init', ranges: [] };
  if (template.holderOf('bitstreamSwitching')) yield { url: urlOf('bitstreamSwitching'), role: 'other', ranges: [] };
  const exists = (values: TemplateValues): boolean => listing.exists(urlOf('media', values));
  const pattern = urlOf('media', { Number: PLACEHOLDER, Time: PLACEHOLDER });
  const [timeline] = template.children('SegmentTimeline');
  const onDisk = (): TemplateValues[] =>
    numbersIn(fileName(pattern), listing.namesBeside(pattern)).map((value) => ({ Number: value, Time: value }));
  const listed = dynamic && !timeline && pattern.href.includes(PLACEHOLDER) ? onDisk() : [];
  const segments = !pattern.href.includes(PLACEHOLDER)
    ? [{}]
    : listed.length > 0
      ? listed
      : timeline
        ? timed(representation, template, timeline, exists)
        : numbered(representation, template, exists);
  for (const values of segments) {
    yield { url: urlOf('media', values), role: 'media', ranges: [] };
    if (texts.get('index') !== undefined) yield { url: urlOf('index', values), role: 'index', ranges: [] };
  }
}

type Exists = (values: TemplateValues) => boolean;

function periodTicks({ duration }: Addressing, template: Inherited): number | undefined {
  return duration === undefined ? undefined : duration * Number(template.whole('timescale') ?? 1n);
}

/** Manifests round their durations, so a segment that follows the last one on disk belongs to it too. */
function* numbered(representation: Addressing, template: Inherited, exists: Exists): Generator<TemplateValues> {
  const step = template.whole('duration') ?? 0n;
  const first = template.whole('startNumber') ?? 1n;
  const last = template.whole('endNumber');
  const ticks = periodTicks(representation, template);
  const count = step <= 0n ? 1 : ticks === undefined ? 0 : Math.ceil(ticks / Number(step) - 1e-3);
  const lastPeriod =
    representation.levels[0] === childElements(representation.levels[0].parentNode as Element, 'Period').at(-1);
  for (let i = 0n; last === undefined || first + i <= last; i++) {
    const values = { Number: first + i, Time: (template.whole('presentationTimeOffset') ?? 0n) + i * step };
    const mayFollow = step > 0n && (ticks === undefined || (lastPeriod && i <= count));
    if (i >= count && !(mayFollow && exists(values))) return;
    yield values;
  }
}

/** A negative repeat runs up to the next entry, to the end of the Period, or as far as there are files. */
function* timed(
  representation: Addressing,
  template: Inherited,
  timeline: Element,
  exists: Exists,
): Generator<TemplateValues> {
  const entries = childElements(timeline, 'S');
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
    const end = repeats >= 0n ? time + (repeats + 1n) * step : (wholeNumber(entries[i + 1], 't') ?? periodEnd);
    for (; end === undefined ? exists({ Number: number, Time: time }) : time < end; time += step)
      yield { Number: number++, Time: time };
  }
}
