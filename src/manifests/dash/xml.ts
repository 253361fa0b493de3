/** An XML document that is read with xmldom and edited as text, so that all but the edits stays as it was. */
import type * as Xmldom from '@xmldom/xmldom';
import { HevcSignalError, malformed } from '../../errors.ts';
import { loadPackage } from '../../packages.ts';
import { EditableText } from '../editable-text.ts';

/** As much of the DOM as is used. It is spelt out so that the library's types do not depend on xmldom's. */
export interface Element {
  readonly tagName: string;
  readonly localName: string | null;
  readonly prefix: string | null;
  readonly textContent: string | null;
  readonly parentNode: unknown;
  readonly lineNumber?: number;
  readonly columnNumber?: number;
  getAttribute(name: string): string | null;
  getAttributeNode(name: string): { readonly lineNumber?: number } | null;
  hasAttribute(name: string): boolean;
  lookupPrefix(namespace: string): string | null;
  hasAttributeNS(namespace: string, name: string): boolean;
}

const TAG = /<!--[\s\S]*?-->|<!\[CDATA\[[\s\S]*?\]\]>|<\?[\s\S]*?\?>|<(?:[^>"']|"[^"]*"|'[^']*')*>/g;
const ATTRIBUTE = /(\s+)([^\s=]+)\s*=\s*("[^"]*"|'[^']*')/g;

/** Heap that xmldom takes for each element, text or attribute, with room to spare. */
const NODE_BYTES = 1000;
/** xmldom is slow on deep nesting and on long lists of attributes, neither of which a manifest has. */
const MAX_DEPTH = 64;
const MAX_TAG_LENGTH = 1 << 16;

export class XmlDocument {
  readonly root: Element;
  private readonly text: string;
  private readonly source: EditableText;
  private readonly lineStarts = [0];
  private readonly declared = new Set<string>();

  constructor(bytes: Buffer) {
    this.source = new EditableText(bytes);
    this.text = this.source.text;
    for (const { index, 0: end } of this.text.matchAll(/\r\n?|\n/g)) this.lineStarts.push(index + end.length);
    this.root = parse(this.text, this.source.lead.split('\n').length - 1);
  }

  /** Sets an attribute in place, adds it after the last one, or with undefined removes it. */
  setAttribute(element: Element, name: string, value: string | undefined): void {
    const start = this.startOf(element);
    const attributes = [...this.tagAt(start).matchAll(ATTRIBUTE)];
    const found = attributes.find((match) => match[2] === name);
    const last = found ?? attributes.at(-1);
    const end = start + (last ? last.index + last[0].length : 1 + element.tagName.length);
    const quote = last?.[3][0] ?? '"';
    if (value === undefined) {
      if (found) this.source.replace(start + found.index, end, '');
    } else if (found) this.source.replace(end - found[3].length, end, quoted(value, quote));
    else this.source.replace(end, end, `${last?.[1] ?? ' '}${name}=${quoted(value, quote)}`);
  }

  /** Declares a namespace on the root, once, unless that has the prefix already. */
  declare({ prefix, uri }: { prefix: string; uri: string }): void {
    const name = `xmlns:${prefix}`;
    if (!this.declared.has(name) && !this.root.hasAttribute(name)) this.setAttribute(this.root, name, uri);
    this.declared.add(name);
  }

  /**
   * Adds an empty element of its parent's namespace: ahead of `sibling` and indented as that is, or else as the last
   * child. An empty-element tag takes only one.
   */
  insert(parent: Element, sibling: Element | undefined, name: string, attributes: Record<string, string>): void {
    const list = Object.entries(attributes).map(([key, value]) => ` ${key}=${quoted(value, '"')}`);
    const tag = `<${parent.prefix ? `${parent.prefix}:` : ''}${name}${list.join('')}/>`;
    if (sibling) {
      const start = this.startOf(sibling);
      this.source.replace(start, start, tag + this.text.slice(this.indentFrom(start), start));
      return;
    }
    const end = this.endOf(parent);
    const endTag = this.text.lastIndexOf('<', end - 1);
    if (this.text[end - 2] === '/') this.source.replace(end - 2, end, `>${tag}</${parent.tagName}>`);
    else this.source.replace(endTag, endTag, tag);
  }

  /** Removes an element with the line break and indentation ahead of it. */
  remove(element: Element): void {
    const start = this.startOf(element);
    this.source.replace(this.indentFrom(start), start, '');
    this.source.replace(start, this.endOf(element), '');
  }

  /** The edited document, in the encoding that it came in. */
  toBytes(): Buffer {
    return this.source.toBytes();
  }

  private startOf({ lineNumber = 1, columnNumber = 1 }: Element): number {
    return this.lineStarts[lineNumber - 1] + columnNumber - 1;
  }

  private endOf(element: Element): number {
    const start = this.startOf(element);
    let end = start;
    for (let depth = 0; end === start || depth > 0; ) {
      TAG.lastIndex = end;
      const [tag] = TAG.exec(this.text) as RegExpExecArray;
      end = TAG.lastIndex;
      if (!/^<[!?]|\/>$/.test(tag)) depth += tag[1] === '/' ? -1 : 1;
    }
    return end;
  }

  private tagAt(start: number): string {
    TAG.lastIndex = start;
    return (TAG.exec(this.text) as RegExpExecArray)[0];
  }

  private indentFrom(start: number): number {
    let from = start;
    while (this.text[from - 1] === ' ' || this.text[from - 1] === '\t') from--;
    if (this.text[from - 1] === '\n') from--;
    return this.text[from - 1] === '\r' ? from - 1 : from;
  }
}

function quoted(value: string, quote: string): string {
  return quote + value.replace(/[&<"']/g, (character) => `&#${character.charCodeAt(0)};`) + quote;
}

/** Refuses what would make the parser slow or exhaust the heap, in one quick pass. */
function bound(text: string): void {
  let nodes = 0;
  let depth = 0;
  for (let at = text.indexOf('<'); at >= 0; ) {
    const closer = text.startsWith('<!--', at) ? '-->' : text.startsWith('<![CDATA[', at) ? ']]>' : '';
    const next = text.indexOf(closer || '<', at + 1);
    const tag = closer ? '' : text.slice(at, next < 0 ? undefined : next);
    if (/^<!DOCTYPE/i.test(tag))
      throw new HevcSignalError('REFUSED', 'the manifest has a DOCTYPE, which DASH does not use; remove it');
    const attributes = tag.split('=', MAX_TAG_LENGTH).length - 1;
    nodes += 2 + attributes;
    if (/^<[^!?]/.test(tag) && !tag.includes('/>')) depth += tag[1] === '/' ? -1 : 1;
    if (depth > MAX_DEPTH) throw malformed(`the manifest nests elements more than ${MAX_DEPTH} deep`);
    if (attributes > 1000) throw malformed('the manifest has an element with more than 1000 attributes');
    at = next < 0 ? -1 : closer ? text.indexOf('<', next) : next;
  }
  const { heap_size_limit: limit, used_heap_size: used } = process.getBuiltinModule('node:v8').getHeapStatistics();
  if (nodes * NODE_BYTES < limit - used) return;
  const needed = Math.ceil((nodes * NODE_BYTES + used) / 2 ** 20) + 64;
  throw new HevcSignalError(
    'LIMIT_EXCEEDED',
    `the manifest has too many elements for the memory allowed; set NODE_OPTIONS=--max-old-space-size=${needed}`,
  );
}

function parse(text: string, linesAhead: number): Element {
  bound(text);
  const { DOMParser, ParseError } = loadPackage<typeof Xmldom>('@xmldom/xmldom');
  let problem: string | undefined;
  const parser = new DOMParser({
    // Lines keep their lengths, so that positions hold for the text as it came.
    normalizeLineEndings: (source) => source.replaceAll('\r\n', ' \n').replaceAll('\r', '\n'),
    onError(_level, message) {
      if (message.startsWith('Unicode replacement character')) return;
      problem ??= message;
      throw new Error(message);
    },
  });
  try {
    return parser.parseFromString(text, 'text/xml').documentElement as Element;
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
    const line = Math.max(1, (error.locator as { lineNumber?: number } | undefined)?.lineNumber ?? 1);
    const cause = (problem ?? error.message).split('\n')[0].slice(0, 160);
    const undeclared = cause.includes('NamespaceError') ? undeclaredPrefix(text) : undefined;
    throw malformed(
      `line ${(undeclared?.line ?? line) + linesAhead} of the manifest is not well-formed XML: ${undeclared?.cause ?? cause}`,
    );
  }
}

/** The first prefix that is used outside the scope of a declaration. xmldom does not say which it is. */
function undeclaredPrefix(text: string): { line: number; cause: string } | undefined {
  const scopes = [['xml', 'xmlns']];
  for (const { 0: tag, index } of text.matchAll(new RegExp(TAG))) {
    if (tag[1] === '/') scopes.pop();
    if (/^<[!?/]/.test(tag)) continue;
    const attributes = [...tag.matchAll(ATTRIBUTE)].map((match) => ({
      name: match[2],
      at: match.index + match[1].length,
    }));
    scopes.push(attributes.flatMap(({ name }) => (name.startsWith('xmlns:') ? name.slice(6) : [])));
    for (const { name, at } of [{ name: tag.slice(1).split(/[\s/>]/, 1)[0], at: 0 }, ...attributes]) {
      const prefix = name.slice(0, Math.max(0, name.indexOf(':'))).slice(0, 80);
      if (!prefix || scopes.some((declared) => declared.includes(prefix))) continue;
      const line = text.slice(0, index + at).split(/\r\n?|\n/).length;
      return { line, cause: `the prefix '${prefix}' is not declared; add xmlns:${prefix} to the MPD element` };
    }
    if (tag.endsWith('/>')) scopes.pop();
  }
  return undefined;
}

/** A cache, since every Representation looks up the children of its set and Period. Edits do not change the DOM. */
const childrenByName = new WeakMap<Element, Map<string | undefined, Element[]>>();
const FEW_CHILDREN = 16;

/** The child elements in the parent's own namespace, all or those of one name. */
export function childElements(parent: Element, name?: string): readonly Element[] {
  const known = childrenByName.get(parent)?.get(name);
  if (known) return known;
  const found: Element[] = [];
  let siblings = 0;
  const { firstChild, namespaceURI } = parent as Xmldom.Element;
  for (let node = firstChild; node; node = node.nextSibling, siblings++) {
    const matches = node.nodeType === node.ELEMENT_NODE && node.namespaceURI === namespaceURI;
    if (matches && (name === undefined || node.localName === name)) found.push(node as Xmldom.Element);
  }
  if (siblings > FEW_CHILDREN) childrenByName.set(parent, (childrenByName.get(parent) ?? new Map()).set(name, found));
  return found;
}

export function attributeOf(element: Element | undefined, name: string): string | undefined {
  return element?.getAttribute(name)?.trim() ?? undefined;
}
