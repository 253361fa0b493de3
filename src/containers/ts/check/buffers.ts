/** Checks and plots what the T-STD reports. */

import { inMilliseconds } from '../../../events.ts';
import type { Pass } from '../../../pass/pass.ts';
import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { AccessUnitTransit } from '../tstd/decoder.ts';
import { BufferModel } from '../tstd/feeder.ts';
import { TB_BYTES } from '../tstd/transport-buffer.ts';

export function checkBuffers(demuxer: Demuxer, pass: Pass): DemuxListener[] {
  const { findings, plots } = pass;
  const placeOf = ({ accessUnit, layer, arrival }: AccessUnitTransit) => ({
    offset: accessUnit.first.start,
    pid: layer.pid,
    time: inMilliseconds(arrival),
  });
  const plot = (transit: AccessUnitTransit, title: string, unit: string, value: number, limit: number): void =>
    plots?.add(`PID ${transit.layer.pid}`, title, unit, transit.arrival, value, limit);
  let ran = false;
  const model = new BufferModel(demuxer, (group) => ({
    passed(transit) {
      ran = true;
      findings.check('bufferTransit', { transit, layered: group.layered }, placeOf(transit));
      if (!plots) return;
      plot(transit, 'Transport buffer (TB)', 'bytes', transit.tbPeak, TB_BYTES);
      plot(transit, 'Multiplexing buffer (MB)', 'bytes', transit.mbPeak, transit.parameters.mbSize);
      plot(transit, 'Elementary stream buffer (EB)', 'bytes', transit.ebPeak, transit.ebSize);
      plot(transit, 'Lateness at decode time', 's', transit.completeAt - transit.decodeTime, 0);
    },
    decoded(transit, pictures) {
      findings.check('dpb', { transit, pictures, layered: group.layered }, placeOf(transit));
      if (pictures > 0) plot(transit, 'Decoded picture buffer (DPB)', 'pictures', pictures, transit.parameters.dpbSize);
    },
  }));
  const end = (): void => {
    if (!ran) {
      pass.note(
        'the buffer model did not run: it needs HEVC with a readable SPS of a known level, timestamps, and two PCRs',
      );
    }
  };
  return [model, { end }];
}
