/** H.222.0 2.6.6 and 2.6.7: the hierarchy descriptor. */
import { BitWriter } from '../../../bits/writer.ts';
import { descriptorKind } from './descriptor.ts';

/** Table 2-50. */
export const TEMPORAL_SCALABILITY = 3;
export const BASE_LAYER = 15;

export interface HierarchyDescriptor {
  type: number;
  layerIndex: number;
  /** The layer that this one builds on; it means nothing in a base layer. */
  embeddedLayerIndex: number;
  channel: number;
}

export const hierarchyDescriptor = descriptorKind<HierarchyDescriptor>({
  name: 'hierarchy descriptor',
  tag: 4,

  read: (bits) => ({
    type: bits.u(8, 'hierarchy_type') & 15,
    layerIndex: bits.u(8, 'hierarchy_layer_index') & 63,
    embeddedLayerIndex: bits.u(8, 'hierarchy_embedded_layer_index') & 63,
    channel: bits.u(8, 'hierarchy_channel') & 63,
  }),

  write: ({ type, layerIndex, embeddedLayerIndex, channel }) =>
    new BitWriter()
      .flag(true) // no_view_scalability_flag
      .flag(type !== TEMPORAL_SCALABILITY) // no_temporal_scalability_flag
      .flag(true) // no_spatial_scalability_flag
      .flag(true) // no_quality_scalability_flag
      .u(4, type)
      .reserved(2)
      .u(6, layerIndex)
      .flag(true) // tref_present_flag, which is 0 when there may be a TREF
      .reserved(1)
      .u(6, embeddedLayerIndex)
      .reserved(2)
      .u(6, channel)
      .finish(),
});
