/** How the streams of a program are declared, and how its temporal layers fit together. */

import { rule, violation } from '../../../rules/rule.ts';
import { alignmentDescriptor, MAX_ALIGNMENT_TYPE } from '../descriptors/alignment.ts';
import { valueIn } from '../descriptors/descriptor.ts';
import { showIds } from '../descriptors/hevc-video.ts';
import { BASE_LAYER, hierarchyDescriptor, TEMPORAL_SCALABILITY } from '../descriptors/hierarchy.ts';
import { baseOf, isLayered } from '../layers/hierarchy.ts';
import { isHevc, type PmtStream, STREAM_TYPE } from '../psi/pmt.ts';
import type { LayerFacts } from './facts.ts';

export const hierarchyType = rule({
  id: 'ts/hierarchy-type',
  on: 'hevcComponent',
  summary: 'hierarchy_type is 15 on a stream of type 0x24, and 3 on one of type 0x25.',
  applies: ({ entry }) => entry.descriptors.some(hierarchyDescriptor.matches),
  check({ entry }) {
    const wanted = entry.type === STREAM_TYPE.hevc ? BASE_LAYER : TEMPORAL_SCALABILITY;
    const type = valueIn(entry.descriptors, hierarchyDescriptor)?.type ?? 'missing';
    return type !== wanted && violation(`hierarchy_type of PID ${entry.pid} is ${type}, and must be ${wanted}`);
  },
});

export const hierarchy = rule({
  id: 'ts/hierarchy-descriptor',
  on: 'hevcComponent',
  summary: 'Each temporal subset leads to a base; with more than two layers, by hierarchy descriptors.',
  applies: ({ pmt, entry }) => isLayered(pmt, entry),
  check({ pmt, entry }) {
    const streams = pmt.streams.filter(isHevc);
    const indexOf = ({ descriptors }: PmtStream): number | undefined =>
      valueIn(descriptors, hierarchyDescriptor)?.layerIndex;
    const index = indexOf(entry);
    if (index === undefined && streams.length > 2) return violation(`PID ${entry.pid} has no hierarchy descriptor`);
    if (index !== undefined && streams.some((other) => other !== entry && indexOf(other) === index)) {
      return violation(`PID ${entry.pid} shares hierarchy_layer_index ${index} with another stream`);
    }
    return !baseOf(pmt, entry) && violation(`the temporal subset on PID ${entry.pid} leads to no stream of type 0x24`);
  },
});

export const alignmentType = rule({
  id: 'ts/alignment-type',
  on: 'hevcComponent',
  summary: 'alignment_type is one that Table 2-54bis defines.',
  applies: ({ entry }) => entry.descriptors.some(alignmentDescriptor.matches),
  check({ entry }) {
    const type = valueIn(entry.descriptors, alignmentDescriptor) ?? 0;
    return (
      (type < 1 || type > MAX_ALIGNMENT_TYPE) && violation(`PID ${entry.pid} has the reserved alignment_type ${type}`)
    );
  },
});

export const temporalLayers = rule({
  id: 'ts/temporal-layers',
  on: 'temporalLayers',
  summary: 'The layers hold disjoint ranges of TemporalIds that run from 0 without a gap.',
  check({ layers }) {
    const fits = ({ ids, declared }: LayerFacts['layers'][number], i: number): boolean => {
      const next = i === 0 ? 0 : layers[i - 1].ids.max + 1;
      // A range that is observed rather than declared may still grow, so a gap next to it is allowed.
      return ids.min <= ids.max && (declared && layers[i - 1]?.declared !== false ? ids.min === next : ids.min >= next);
    };
    const ranges = layers.map(({ pid, ids }) => `PID ${pid} has ${showIds(ids)}`).join(', ');
    return !layers.every(fits) && violation(`the TemporalIds of the layers overlap or leave a gap: ${ranges}`);
  },
});

export const streamType = rule({
  id: 'ts/stream-type',
  on: 'streamType',
  summary: 'HEVC has stream_type 0x24, and a temporal subset 0x25.',
  check({ pid, type, holds }) {
    const right =
      holds === 'HEVC' ? isHevc({ type }) : holds === 'H.264' ? !isHevc({ type }) : type === STREAM_TYPE.hevc;
    return (
      !right && violation(`PID ${pid} carries ${holds}, and has stream_type 0x${type.toString(16).padStart(2, '0')}`)
    );
  },
});

export const hevcTaken = rule({
  id: 'ts/hevc-taken',
  on: 'hevcComponent',
  summary: 'A target that takes HEVC only in MP4 gets none in a transport stream.',
  check: ({ entry }) => violation(`PID ${entry.pid} is HEVC, which the target takes only in fMP4`),
});
