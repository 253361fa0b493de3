/** `check` and `inspect` for a bare byte stream. It has no times but those that its VUI gives. */

import type { Consumer } from '../../bits/bytes.ts';
import { VideoLog } from '../../media/video-log.ts';
import { refusalOfOptions, streamOf } from '../../pass/option-refusals.ts';
import type { AnalysisContext } from '../../pass/pass.ts';
import { checkShownFormats } from '../../pass/shown-formats.ts';
import { type Carriage, VideoChecker } from '../../pass/video-checker.ts';
import { AccessUnitReader } from '../../video/access-unit-reader.ts';
import { ByteStreamReader } from '../../video/byte-stream.ts';
import { vuiFrameRate } from '../../video/format.ts';
import { type Codec, SLICE_TYPE_BYTES } from '../../video/nal.ts';

const TIMESCALE = 27_000_000;
/** In a byte stream, `fix` changes only what an option asks for. */
const CARRIAGE: Carriage = { outOfBand: false, container: {}, blocked: { accessUnits: true, parameterSets: true } };

export const NO_CONTAINER = 'a bare byte stream has no container to fix';

export function analyseAnnexB(codec: Codec, context: AnalysisContext): Consumer {
  const findings = context.streamFindings(codec, {});
  const log = new VideoLog(codec, {}, TIMESCALE, context.plots);
  const checker = new VideoChecker(findings, log);
  const hasEnough = (): boolean => log.lasts(context.settings.duration);
  let ticks = 0;
  let offset = 0;
  const accessUnits = new AccessUnitReader(codec, {
    problem: (message, nal) => checker.problem(message, { offset: nal.start }),
    end(accessUnit) {
      if (hasEnough()) return;
      const rate = accessUnit.format && vuiFrameRate(accessUnit.format.sps);
      const logged = log.accessUnit(accessUnit, rate && ticks, { offset: accessUnit.first.start });
      checker.accessUnit(logged, CARRIAGE);
      findings.check('prefixSei', { accessUnit }, logged.at, CARRIAGE.blocked.accessUnits);
      if (rate) ticks += TIMESCALE / rate;
    },
  });

  const units = new ByteStreamReader(codec, SLICE_TYPE_BYTES, (nal) => hasEnough() || accessUnits.push(nal));
  return {
    get hasEnough() {
      return hasEnough();
    },
    push(bytes) {
      units.pushAll(bytes, offset);
      offset += bytes.length;
    },
    end() {
      units.end();
      const format = accessUnits.formatWithoutAccessUnit();
      accessUnits.endAccessUnit();
      log.end(format);
      checker.end({}, CARRIAGE);
      checkShownFormats(log, findings);
      if (!log.firstFormat) checker.problem('the stream has no SPS that can be read', {});
      else if (log.frameRate === undefined)
        context.note('the VUI has no timing, so frame rate and random access period are not checked');
      findings.conclude(context, {});
      context.addVideo(log, (options) => (options.op ? NO_CONTAINER : refusalOfOptions(options, streamOf(log))));
    },
  };
}
