/** H.265 7.3.4: scaling list data. Nothing here depends on the values, so they are checked and passed over. */
import type { BitReader } from '../../bits/reader.ts';

export function skipScalingListData(bits: BitReader): void {
  for (let sizeId = 0; sizeId < 4; sizeId++) {
    for (let matrixId = 0; matrixId < 6; matrixId += sizeId === 3 ? 3 : 1) {
      if (!bits.flag('scaling_list_pred_mode_flag')) {
        bits.ue('scaling_list_pred_matrix_id_delta', matrixId);
        continue;
      }
      if (sizeId > 1) bits.se('scaling_list_dc_coef_minus8', -7, 247);
      for (let i = 0; i < (sizeId === 0 ? 16 : 64); i++) bits.se('scaling_list_delta_coef', -128, 127);
    }
  }
}
