/** H.264 7.3.2.2: the picture parameter set, as far as it ties a slice to its SPS. */
import { payloadReader } from '../syntax.ts';

export interface AvcPps {
  codec: 'avc';
  bytes: Buffer;
  id: number;
  spsId: number;
}

export function readAvcPps(bytes: Buffer): AvcPps {
  const bits = payloadReader('avc', bytes, 'PPS');
  return { codec: 'avc', bytes, id: bits.ue('pic_parameter_set_id', 255), spsId: bits.ue('seq_parameter_set_id', 31) };
}
