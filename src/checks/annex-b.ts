/** `check` and `inspect` for a bare byte stream. It has no times but those that its VUI gives. */
import type { Consumer } from '../bits/bytes.ts';
import { ByteStreamReader } from '../video/byte-stream.ts';
import { vuiFrameRate } from '../video/format.ts';
import { type Codec, SLICE_TYPE_BYTES } from '../video/nal.ts';
import { PictureReader } from '../video/picture-reader.ts';
import type { Dossier } from './dossier.ts';
import { Verdicts } from './verdicts.ts';
import { VideoJudge } from './video-judge.ts';
import { VideoLog } from './video-log.ts';

const TIMESCALE = 27_000_000;
const CARRIAGE = { outOfBand: false };

export function analyseAnnexB(codec: Codec, dossier: Dossier): Consumer {
  const verdicts = new Verdicts(codec, {}, dossier.options.op, dossier.onFinding);
  const log = new VideoLog(codec, {}, TIMESCALE, dossier.plots);
  const judge = new VideoJudge(verdicts, log);
  let ticks = 0;
  let offset = 0;
  const pictures = new PictureReader(codec, {
    problem: (message, nal) => judge.problem(message, { offset: nal.start }),
    end(picture) {
      const rate = picture.format && vuiFrameRate(picture.format.sps);
      judge.picture(log.picture(picture, rate && ticks, { offset: picture.first.start }), CARRIAGE);
      if (rate) ticks += TIMESCALE / rate;
    },
  });
  const units = new ByteStreamReader(codec, SLICE_TYPE_BYTES, (nal) => pictures.push(nal));
  return {
    push(bytes) {
      units.pushAll(bytes, offset);
      offset += bytes.length;
    },
    end() {
      units.end();
      const format = pictures.formatWithoutPicture();
      pictures.endPicture();
      log.end(format);
      judge.end({}, CARRIAGE);
      if (!log.firstFormat) judge.problem('the stream has no SPS that can be read', {});
      else if (log.frameRate === undefined)
        dossier.note('the VUI has no timing, so frame rate and random access period are not checked');
      verdicts.file(dossier, {});
      dossier.addVideo(log.info);
    },
  };
}
