/** Judges and plots what the T-STD reports. */
import { inMilliseconds } from '../../events.ts';
import { passageRules, pictureBufferRules } from '../../rules/h222/buffers.ts';
import type { Demuxer, DemuxListener } from '../../ts/demuxer.ts';
import type { Passage } from '../../ts/tstd/decoder.ts';
import { BufferModel } from '../../ts/tstd/feeder.ts';
import { TB_BYTES } from '../../ts/tstd/transport-buffer.ts';
import type { Dossier } from '../dossier.ts';

export function judgeBuffers(demuxer: Demuxer, dossier: Dossier): DemuxListener[] {
  const { findings, plots } = dossier;
  const placeOf = ({ picture, layer, arrival }: Passage) => ({
    offset: picture.first.start,
    pid: layer.pid,
    time: inMilliseconds(arrival),
  });
  const plot = (passage: Passage, title: string, unit: string, value: number, limit: number): void =>
    plots?.add(`PID ${passage.layer.pid}`, title, unit, passage.arrival, value, limit);
  const model = new BufferModel(demuxer, (group) => ({
    passed(passage) {
      findings.judge(passageRules, { passage, layered: group.layered }, placeOf(passage));
      if (!plots) return;
      plot(passage, 'Transport buffer (TB)', 'bytes', passage.tbPeak, TB_BYTES);
      plot(passage, 'Multiplexing buffer (MB)', 'bytes', passage.mbPeak, passage.parameters.mbSize);
      plot(passage, 'Elementary stream buffer (EB)', 'bytes', passage.ebPeak, passage.ebSize);
      plot(passage, 'Lateness at decode time', 's', passage.completeAt - passage.decodeTime, 0);
    },
    decoded(passage, pictures) {
      findings.judge(pictureBufferRules, { passage, pictures, layered: group.layered }, placeOf(passage));
      if (pictures > 0) plot(passage, 'Decoded picture buffer (DPB)', 'pictures', pictures, passage.parameters.dpbSize);
    },
  }));
  const end = (): void => {
    if (!findings.exercised.has(passageRules[0].id)) {
      dossier.note(
        'the buffer model did not run: it needs HEVC with a readable SPS of a known level, timestamps, and two PCRs',
      );
    }
  };
  return [model, { end }];
}
