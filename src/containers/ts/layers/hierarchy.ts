/** H.222.0 2.17.1: which temporal subsets build on which base. */
import { valueIn } from '../descriptors/descriptor.ts';
import { hierarchyDescriptor } from '../descriptors/hierarchy.ts';
import { isHevc, type Pmt, type PmtStream, STREAM_TYPE } from '../psi/pmt.ts';

/** The stream that a subset builds on directly. Without descriptors, only a sole base can be meant. */
function embeddedIn(pmt: Pmt, subset: PmtStream): PmtStream | undefined {
  const streams = pmt.streams.filter((stream) => isHevc(stream) && stream !== subset);
  const hierarchy = valueIn(subset.descriptors, hierarchyDescriptor);
  const indexOf = (stream: PmtStream): number | undefined =>
    valueIn(stream.descriptors, hierarchyDescriptor)?.layerIndex;
  const named = hierarchy && streams.find((stream) => indexOf(stream) === hierarchy.embeddedLayerIndex);
  const bases = streams.filter(({ type }) => type === STREAM_TYPE.hevc);
  if (named || bases.length !== 1) return named;
  return hierarchy && indexOf(bases[0]) !== undefined ? undefined : bases[0];
}

/** A stream and those beneath it, from the top down; it ends in a base unless the hierarchy is broken. */
function chainFrom(pmt: Pmt, top: PmtStream): PmtStream[] {
  const chain = [top];
  for (let stream: PmtStream | undefined = top; stream?.type === STREAM_TYPE.hevcSubset; ) {
    stream = embeddedIn(pmt, stream);
    if (!stream || chain.includes(stream)) break;
    chain.push(stream);
  }
  return chain;
}

/** The stream of type 0x24 at the bottom of a stream's hierarchy, which may be the stream itself. */
export function baseOf(pmt: Pmt, stream: PmtStream): PmtStream | undefined {
  return chainFrom(pmt, stream).find(({ type }) => type === STREAM_TYPE.hevc);
}

/** A base, then its subsets from the bottom up. */
export function layersOn(pmt: Pmt, base: PmtStream): PmtStream[] {
  const layers = pmt.streams.filter((stream) => isHevc(stream) && baseOf(pmt, stream) === base);
  return layers.sort((a, b) => chainFrom(pmt, a).length - chainFrom(pmt, b).length);
}

export function isLayered(pmt: Pmt, stream: PmtStream): boolean {
  return stream.type === STREAM_TYPE.hevcSubset || layersOn(pmt, stream).length > 1;
}
