/** Asks ffmpeg what a master is. Of HEVC and H.264, the first pictures are read here too, for their SEI. */
import { HevcSignalError } from '../../errors.ts';
import { HLG, PQ } from '../../video/colour.ts';
import { runInspect } from '../check.ts';
import { runFfmpeg } from './ffmpeg.ts';
import { type Master, readMaster } from './source.ts';

const MAX_LINES = 5000;
/** Enough to reach a keyframe, which a copy begins at, and the picture after it. */
const PICTURES = '2';

export async function probe(program: string, input: string, signal?: AbortSignal): Promise<Master> {
  const said: string[] = [];
  const keep = (line: string): void => {
    if (said.length < MAX_LINES && !line.startsWith('[')) said.push(line);
  };
  const after = ['-map', '0:V:0?', '-c', 'copy', '-frames:v', '1', '-f', 'null'];
  const failure = await runFfmpeg({ program, input, before: ['-v', 'verbose'], after }, keep, signal)
    .toArray()
    .then(
      () => undefined,
      (error: unknown) => error,
    );
  if (failure && !said.some((line) => line.startsWith('Input #')))
    throw await plainFailure(program, input, failure, signal);
  const master = readMaster(said);
  if (master.codec !== 'hevc' && master.codec !== 'h264') return master;

  const copy = ['-map', `0:${master.stream}`, '-c', 'copy', '-frames:v', PICTURES, '-f', master.codec];
  const pictures = runFfmpeg({ program, input, before: ['-v', 'error'], after: copy }, () => {}, signal);
  const video = await runInspect(pictures, { signal }).then(
    (inspection) => inspection.video[0],
    (error: unknown) => {
      // What cannot be read here is left to the encode itself, which says why.
      if (error instanceof HevcSignalError && error.code !== 'ABORTED') return undefined;
      throw error;
    },
  );
  const preferred = video?.preferredTransferCharacteristics;
  return {
    ...master,
    colour:
      preferred === HLG || preferred === PQ ? { ...master.colour, transferCharacteristics: preferred } : master.colour,
    masteringDisplay: video?.masteringDisplay ?? master.masteringDisplay,
    contentLight: video?.contentLight ?? master.contentLight,
  };
}

/** The verbose level buries the reason, so ffmpeg is asked again for its errors alone. */
function plainFailure(program: string, input: string, verbose: unknown, signal?: AbortSignal): Promise<unknown> {
  const run = runFfmpeg(
    { program, input, before: ['-v', 'error'], after: ['-t', '0', '-f', 'null'] },
    () => {},
    signal,
  );
  return run.toArray().then(
    () => verbose,
    (error: unknown) => error,
  );
}
