import { Command, CommanderError } from 'commander';
import { tuneForLongJob, tuneForManySegments, windDown } from '../jobs/engine.ts';
import { isPlaylistName, namesDocument } from '../presentation/read.ts';
import { addCheck } from './check.ts';
import { addEncode } from './encode.ts';
import { addFix } from './fix.ts';
import { withExamples } from './flags.ts';
import { addGreen } from './green.ts';
import { addInspect } from './inspect.ts';
import { addLayers } from './layers.ts';
import { addQueue } from './queue.ts';
import { addRules } from './rules.ts';
import { FAILURE, raiseStatus } from './running.ts';
import { print, say, sayError } from './terminal.ts';
import { addWorker } from './worker.ts';

/** Set by the build. */
declare const PACKAGE_VERSION: string;

/** About what this bundle's source and its code cache (launch.ts) take in the heap before any job begins. */
const CODE_CACHE_HEAP_BYTES = 1.5 * 2 ** 20;

const program = new Command('hevc-signal')
  .description('Makes MPEG-TS, MP4, DASH and HLS say what their HEVC video really is, and checks that they do.')
  .version(PACKAGE_VERSION)
  .exitOverride()
  .configureOutput({
    writeOut: (text) => print(text.trimEnd()),
    outputError: (text) =>
      say(
        `${text
          .replace(/^error: /, '')
          .trim()
          .replace(/\s*\n/g, ' ')
          .replace(/\.$/, '')}; see --help`,
      ),
  });

addFix(program);
addCheck(program);
addInspect(program);
addRules(program);
addLayers(program);
addGreen(program);
addEncode(program);
addQueue(program);
addWorker(program);
withExamples(
  program,
  'ffmpeg -i master.mov -c:v libx265 -f mpegts - | hevc-signal fix > out.ts',
  'hevc-signal check --op h265-UHD-HDR out.mp4',
);

// A check of a manifest keeps nothing of its segments.
if (process.argv.some(process.argv[2] === 'fix' ? namesDocument : isPlaylistName)) tuneForManySegments();
else tuneForLongJob();
program
  .parseAsync()
  .catch((error: unknown) => {
    if (!(error instanceof CommanderError)) sayError(error);
    raiseStatus(error instanceof CommanderError && error.exitCode === 0 ? 0 : FAILURE);
  })
  .finally(() => windDown(CODE_CACHE_HEAP_BYTES));
