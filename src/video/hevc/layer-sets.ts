/** H.265 F.7.4.2.4.2: whether the slices of layers above 0, such as a second view or alpha, have their SPS and PPS. */

import { ifReadable } from '../../errors.ts';
import { CODECS, isIrap } from '../codec.ts';
import { HEVC_NAL, layerIdOf, type Nal } from '../nal.ts';
import type { ParameterSets } from '../parameter-sets.ts';
import { payloadReader } from '../syntax.ts';
import { readHevcPps } from './pps.ts';
import { readSubLayerProfiles } from './profile-tier-level.ts';
import { readHevcSliceStart } from './slice.ts';

/** A slice with nuh_layer_id above 0. */
export interface LayerSlice {
  layerId: number;
  /** The parameter set that it needs and has not been given. */
  missing?: { kind: 'SPS' | 'PPS'; id: number };
}

/** The sps_ext_or_max_sub_layers_minus1 of an SPS that takes its profile and sub-layers from the VPS. */
const MULTI_LAYER_EXT = 7;

/** F.7.3.2.2.1, as far as the id. */
function readSpsId(bytes: Buffer): number {
  const bits = payloadReader('hevc', bytes, 'SPS');
  bits.skip(4, 'sps_video_parameter_set_id');
  const subLayersMinus1 = bits.u(3, 'sps_ext_or_max_sub_layers_minus1');
  if (subLayersMinus1 !== MULTI_LAYER_EXT) {
    bits.skip(1, 'sps_temporal_id_nesting_flag');
    readSubLayerProfiles(bits, subLayersMinus1 + 1, []);
  }
  return bits.ue('sps_seq_parameter_set_id', 15);
}

export class LayerSets {
  /** The first slice that lacked a parameter set, or else the latest. */
  slice: LayerSlice | undefined;
  private readonly base: ParameterSets;
  /** By nuh_layer_id: the ids of its SPSs, and the SPS id of each of its PPSs. */
  private readonly layers: ({ sps: Set<number>; pps: Map<number, number> } | undefined)[] = [];
  /** The layers that have had an IRAP picture. A decoder passes over a layer until then (F.8.1.3). */
  private readonly started = new Set<number>();

  constructor(base: ParameterSets) {
    this.base = base;
  }

  /** Takes in an SPS or a PPS that can be read, and ignores any other NAL unit. */
  add({ type, bytes }: Nal): void {
    const layerId = layerIdOf(bytes);
    this.layers[layerId] ??= { sps: new Set(), pps: new Map() };
    const { sps, pps } = this.layers[layerId];
    ifReadable(() => {
      if (type === HEVC_NAL.SPS) sps.add(readSpsId(bytes));
      if (type !== HEVC_NAL.PPS) return;
      const { id, spsId } = readHevcPps(bytes);
      pps.set(id, spsId);
    });
  }

  /** Bytes were lost, and parameter sets may have been among them. */
  interrupt(): void {
    this.started.clear();
  }

  addSlice({ type, bytes }: Nal): void {
    const layerId = layerIdOf(bytes);
    if (isIrap(CODECS.hevc.pictureType(type))) this.started.add(layerId);
    if (this.slice?.missing || !this.started.has(layerId)) return;
    const start = ifReadable(() => readHevcSliceStart(payloadReader('hevc', bytes, 'slice header'), type));
    if (start) this.slice = { layerId, missing: this.missingFor(layerId, start.ppsId) };
  }

  /** A slice may use the parameter sets of its own layer, or of a lower one. */
  private missingFor(layerId: number, ppsId: number): LayerSlice['missing'] {
    const { base } = this;
    const usable = this.layers.slice(0, layerId + 1);
    const spsId = usable.findLast((sets) => sets?.pps.has(ppsId))?.pps.get(ppsId) ?? base.activate(ppsId).PPS?.spsId;
    if (spsId === undefined) return { kind: 'PPS', id: ppsId };
    if (usable.some((sets) => sets?.sps.has(spsId))) return undefined;
    return base.all().some(({ kind, id }) => kind === 'SPS' && id === spsId) ? undefined : { kind: 'SPS', id: spsId };
  }
}
