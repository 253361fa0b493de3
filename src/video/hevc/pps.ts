/** H.265 7.3.2.3.1: the picture parameter set, through the tiles. */
import { type BitReader, repeat } from '../../bits/reader.ts';
import { payloadReader } from '../syntax.ts';

export interface Tiles {
  columns: number;
  rows: number;
  /** In coding tree blocks, for all but the last; absent when the spacing is uniform. */
  columnWidths?: number[];
  rowHeights?: number[];
}

export interface HevcPps {
  codec: 'hevc';
  bytes: Buffer;
  id: number;
  spsId: number;
  dependentSliceSegmentsEnabled: boolean;
  outputFlagPresent: boolean;
  numExtraSliceHeaderBits: number;
  tiles?: Tiles;
}

export function readHevcPps(bytes: Buffer): HevcPps {
  const bits = payloadReader('hevc', bytes, 'PPS');
  const id = bits.ue('pps_pic_parameter_set_id', 63);
  const spsId = bits.ue('pps_seq_parameter_set_id', 15);
  const dependentSliceSegmentsEnabled = bits.flag('dependent_slice_segments_enabled_flag');
  const outputFlagPresent = bits.flag('output_flag_present_flag');
  const numExtraSliceHeaderBits = bits.u(3, 'num_extra_slice_header_bits');
  bits.skip(1, 'sign_data_hiding_enabled_flag');
  bits.skip(1, 'cabac_init_present_flag');
  bits.ue('num_ref_idx_l0_default_active_minus1', 14);
  bits.ue('num_ref_idx_l1_default_active_minus1', 14);
  bits.se('init_qp_minus26', -74, 25);
  bits.skip(1, 'constrained_intra_pred_flag');
  bits.skip(1, 'transform_skip_enabled_flag');
  if (bits.flag('cu_qp_delta_enabled_flag')) bits.ue('diff_cu_qp_delta_depth', 3);
  bits.se('pps_cb_qp_offset', -12, 12);
  bits.se('pps_cr_qp_offset', -12, 12);
  bits.skip(1, 'pps_slice_chroma_qp_offsets_present_flag');
  bits.skip(1, 'weighted_pred_flag');
  bits.skip(1, 'weighted_bipred_flag');
  bits.skip(1, 'transquant_bypass_enabled_flag');
  const tilesEnabled = bits.flag('tiles_enabled_flag');
  bits.skip(1, 'entropy_coding_sync_enabled_flag');
  const tiles = tilesEnabled ? readTiles(bits) : undefined;
  // biome-ignore format: the fields read above
  return {
    codec: 'hevc', bytes, id, spsId, dependentSliceSegmentsEnabled, outputFlagPresent, numExtraSliceHeaderBits, tiles,
  };
}

function readTiles(bits: BitReader): Tiles {
  const columns = bits.ue('num_tile_columns_minus1', 19) + 1;
  const rows = bits.ue('num_tile_rows_minus1', 21) + 1;
  if (bits.flag('uniform_spacing_flag')) return { columns, rows };
  return {
    columns,
    rows,
    columnWidths: repeat(columns - 1, () => bits.ue('column_width_minus1') + 1),
    rowHeights: repeat(rows - 1, () => bits.ue('row_height_minus1') + 1),
  };
}

/** 6.5.1: whether the coding tree block at `x`, `y` is the first of a tile. */
export function startsTile(
  tiles: Tiles | undefined,
  size: { widthInCtbs: number; heightInCtbs: number },
  x: number,
  y: number,
): boolean {
  if (!tiles) return x === 0 && y === 0;
  return (
    boundaries(tiles.columns, size.widthInCtbs, tiles.columnWidths).includes(x) &&
    boundaries(tiles.rows, size.heightInCtbs, tiles.rowHeights).includes(y)
  );
}

function boundaries(count: number, total: number, sizes?: number[]): number[] {
  return repeat(count, (i) =>
    sizes ? sizes.slice(0, i).reduce((sum, size) => sum + size, 0) : Math.floor((i * total) / count),
  );
}
