/** Writes edits into the text of a playlist. All else in it stays as it is. */

import type { EditableText } from '../editable-text.ts';
import type { DocumentBytes } from '../model.ts';
import type { Playlist } from './playlist.ts';
import { tagName } from './syntax.ts';
import { showAttributes, showValue, type Tag, type Value } from './tags.ts';

export interface PlaylistEdit {
  /** Convert the playlist to UTF-8, without a byte-order mark. */
  plainUtf8?: boolean;
  /** Make EXTM3U the first line. */
  header?: boolean;
  /** The playlist-wide tags to set, by name. An empty string writes a tag without a value. */
  tags?: Record<string, string>;
  /** Make the edit to the multivariant playlist, though the rule looked at a media playlist. */
  inMultivariant?: boolean;
  /** New values for the attributes of one tag. One that is given as undefined is removed. */
  attributes?: { of: Tag; values: Tag['attributes'] };
  /** New I-frame playlists to write, and to list in the multivariant playlist. */
  iFramePlaylists?: readonly NewPlaylist[];
}

export interface NewPlaylist {
  url: URL;
  /** Its EXT-X-I-FRAME-STREAM-INF line for the multivariant playlist, and its own lines. */
  tag: string;
  lines: string[];
}

/** Returns any new I-frame playlists, then the edited playlist. Call it at most once for a playlist. */
export function editPlaylist(playlist: Playlist, edits: readonly PlaylistEdit[]): DocumentBytes[] {
  const { text, url } = playlist;
  const newline = /\r\n?|\n/.exec(text.text)?.[0] ?? '\n';
  if (edits.some(({ plainUtf8 }) => plainUtf8)) {
    text.encoding = 'utf-8';
    text.lead = text.lead.replaceAll('\uFEFF', '');
  }
  if (edits.some(({ header }) => header))
    text.lead = text.lead.replace(/[^\uFEFF]/g, '') + (playlist.has('M3U') ? '' : `#EXTM3U${newline}`);
  const byTag = new Map<Tag, Tag['attributes']>();
  for (const { attributes } of edits)
    if (attributes) byTag.set(attributes.of, { ...byTag.get(attributes.of), ...attributes.values });
  for (const [tag, values] of byTag) setAttributes(text, tag, values);
  setTags(playlist, Object.assign({}, ...edits.map(({ tags }) => tags)), newline);
  const added = [...new Set(edits.flatMap(({ iFramePlaylists = [] }) => iFramePlaylists))];
  const end = text.text.trimEnd().length;
  text.replace(end, end, added.map(({ tag }) => newline + tag).join(''));
  const written = added.map(({ url, lines }) => ({ url, bytes: Buffer.from(lines.join(newline) + newline) }));
  return [...written, { url, bytes: playlist.toBytes() }];
}

/** SUPPLEMENTAL-CODECS is never left ahead of CODECS. */
function setAttributes(text: EditableText, { value, written: sites }: Tag, values: Tag['attributes']): void {
  const added: Tag['attributes'] = {};
  for (const [name, wanted] of Object.entries(values)) {
    const site = sites[name];
    const quotes = site?.quoted ? 1 : 0;
    const [from, to] = site ? [site.at - quotes, site.at + site.text.length + quotes] : [];
    const moves = name === 'SUPPLEMENTAL-CODECS' && site && site.at < (sites.CODECS?.at ?? 0);
    if (wanted !== undefined && (!site || moves)) added[name] = wanted;
    if (from === undefined || to === undefined) continue;
    if (wanted === undefined || moves) removeAttribute(text, value, from, to);
    else text.replace(from, to, showValue(name, wanted));
  }
  if (Object.keys(added).length === 0) return;
  const end = value.at + value.text.length;
  const separator = value.text === '' ? colonFor(text, value) : value.text.endsWith(',') ? '' : ',';
  text.replace(end, end, separator + showAttributes(added));
}

/** Takes out the attribute whose value lies from `from` up to `to`, with a comma beside it. */
function removeAttribute(text: EditableText, list: Value, from: number, to: number): void {
  const comma = text.text.lastIndexOf(',', from);
  if (comma >= list.at) text.replace(comma, to, '');
  else text.replace(list.at, text.text[to] === ',' ? to + 1 : to, '');
}

function colonFor({ text }: EditableText, { at }: Value): string {
  return /:\s*$/.test(text.slice(Math.max(0, at - 16), at)) ? '' : ':';
}

/** A new tag goes behind the header, and behind the version where that follows the header. */
function setTags(playlist: Playlist, tags: Record<string, string>, newline: string): void {
  const { text } = playlist;
  const [header, second] = playlist.tags;
  const anchor = header?.name !== 'M3U' ? undefined : second?.name === 'VERSION' ? second : header;
  for (const [name, value] of Object.entries(tags)) {
    const old = playlist.tag(name)?.value;
    const line = `#${tagName(name)}${value && `:${value}`}`;
    if (old) text.replace(old.at, old.at + old.text.length, colonFor(text, old) + value);
    else if (anchor) text.replace(anchor.end, anchor.end, newline + line);
    else text.replace(0, 0, line + newline);
  }
}
