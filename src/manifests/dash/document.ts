/** A DASH manifest as a document of the presentation model. */
import type { Attr } from '@xmldom/xmldom';
import { type PresentationDocument, type Rendition, type Span, type StatedAttributes, showSpan } from '../model.ts';
import type { AdaptationSet, Manifest } from './manifest.ts';
import { effective, readSignalling } from './signalling.ts';
import type { Element } from './xml.ts';

export function manifestDocument({ url, document, sets }: Manifest): PresentationDocument {
  return {
    url,
    renditions: sets.flatMap((set) => renditionsOf(set, url)),
    moveRanges(spans) {
      // The site of a byte range is its attribute node.
      for (const [{ ownerElement, name }, span] of spans as ReadonlyMap<Attr, Span>)
        document.setAttribute(ownerElement as Element, name, showSpan(span));
    },
    toBytes: () => document.toBytes(),
  };
}

function renditionsOf(set: AdaptationSet, by: URL): Rendition[] {
  const signalling = readSignalling(set);
  return set.representations.map((representation, i) => {
    const signalled = signalling.representations[i];
    const colour: StatedAttributes['colour'] = {};
    for (const { key, value } of [...signalling.properties, ...signalled.properties])
      colour[key] = [...(colour[key] ?? []), value];
    return { ...representation, stated: { by, codecs: effective(signalling, signalled, 'codecs'), colour } };
  });
}
