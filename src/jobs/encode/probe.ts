/** Asks ffmpeg what a master is. For HEVC and H.264, the first pictures are also parsed here, for their SEI and RPU. */
import type { Readable } from 'node:stream';
import { settingsOf } from '../../engine/options.ts';
import { HevcSignalError } from '../../errors.ts';
import { HLG, PQ } from '../../video/colour.ts';
import { runInspect } from '../check.ts';
import { type Invocation, runFfmpeg } from './ffmpeg.ts';
import { type Master, readMaster } from './source.ts';

const MAX_LINES = 5000;
/** Enough to reach a keyframe, which a copy begins at, and the picture after it. */
const PICTURES = '2';
/** The master is inspected with no option of the user's. */
const DEFAULTS = settingsOf({});

export async function probe(invocation: Omit<Invocation, 'after'>, signal?: AbortSignal): Promise<Master> {
  const run = (logLevel: string, after: string[], onLine: (line: string) => void = () => {}): Readable =>
    runFfmpeg({ ...invocation, before: ['-v', logLevel, ...invocation.before], after }, onLine, signal);
  const said: string[] = [];
  const keep = (line: string): void => {
    if (said.length < MAX_LINES && !line.startsWith('[')) said.push(line);
  };
  const failure = await failureOf(
    run('verbose', ['-map', '0:V:0?', '-c', 'copy', '-frames:v', '1', '-f', 'null'], keep),
  );
  // The verbose level buries the reason, so ffmpeg is asked again for its errors alone.
  if (failure && !said.some((line) => line.startsWith('Input #')))
    throw (await failureOf(run('error', ['-t', '0', '-f', 'null']))) ?? failure;
  const master = readMaster(said);
  if (master.codec !== 'hevc' && master.codec !== 'h264') return master;

  try {
    const copy = ['-map', `0:${master.stream}`, '-c', 'copy', '-frames:v', PICTURES, '-f', master.codec];
    const pictures = Buffer.concat(await run('error', copy).toArray());
    const [video] = (await runInspect(pictures, DEFAULTS, { signal })).video;
    // A remux often drops the Dolby Vision record and leaves the RPU.
    master.ipt ||= video?.dolbyVisionConfiguration?.profile === 5;
    const preferred = video?.preferredTransferCharacteristics;
    if (preferred === HLG || preferred === PQ) master.colour.transferCharacteristics = preferred;
    master.masteringDisplay = video?.masteringDisplay ?? master.masteringDisplay;
    master.contentLight = video?.contentLight ?? master.contentLight;
    // From 7, ffmpeg describes every bare byte stream as 25 frames a second, though it decodes by the VUI's timing.
    if (said.some((line) => line.startsWith(`Input #0, ${master.codec},`)))
      master.frameRate = video?.frameRate ?? master.frameRate;
  } catch (error) {
    // What cannot be read here is left to the encode itself, which says why.
    if (!(error instanceof HevcSignalError) || error.code === 'ABORTED') throw error;
  }
  return master;
}

function failureOf(output: Readable): Promise<unknown> {
  return output.toArray().then(
    () => undefined,
    (error: unknown) => error,
  );
}
