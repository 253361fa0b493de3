import { Command, CommanderError } from 'commander';
import { mp4 } from '../containers/mp4/container.ts';
import { delayOptimiser, letYoungGenerationGrow, tuneForLongJob, windDown } from '../jobs/engine.ts';
import { namesDocument } from '../manifests/read.ts';
import { isHttp } from '../storage/address.ts';
import { refuseAddress } from '../storage/paths.ts';
import { withExamples } from './flags.ts';
import { FAILURE, raiseStatus } from './running.ts';
import { print, say, sayError } from './terminal.ts';

/** Set by the build. */
declare const PACKAGE_VERSION: string;

/** About what this bundle's source and its code cache (launch.ts) take in the heap before any job begins. */
const CODE_CACHE_HEAP_BYTES = 1.5 * 2 ** 20;

/** In the order of `--help`. */
const COMMANDS = new Map<string, () => Promise<(program: Command) => void>>([
  ['fix', async () => (await import('./fix.ts')).addFix],
  ['check', async () => (await import('./check.ts')).addCheck],
  ['inspect', async () => (await import('./inspect.ts')).addInspect],
  ['rules', async () => (await import('./rules.ts')).addRules],
  ['layers', async () => (await import('./layers.ts')).addLayers],
  ['green', async () => (await import('./green.ts')).addGreen],
  ['encode', async () => (await import('./encode.ts')).addEncode],
  ['queue', async () => (await import('./queue.ts')).addQueue],
  ['worker', async () => (await import('./worker.ts')).addWorker],
]);

const program = new Command('hevc-signal')
  .description(
    'Makes MPEG-TS, MP4, Matroska, DASH and HLS say what their HEVC video really is, and checks that they do.',
  )
  .version(PACKAGE_VERSION)
  .exitOverride()
  .hook('preAction', (_, command) => {
    const { output, html, junit } = command.opts();
    const takesUrls = command.parent === program && ['check', 'inspect'].includes(command.name());
    const paths = takesUrls ? command.args.filter((input) => !isHttp(input)) : command.args;
    for (const path of [output, html, junit, ...paths]) refuseAddress(path);
    const isMp4 = (path: string): boolean => mp4.extensions.some((extension) => path.endsWith(`.${extension}`));
    // The build runs jobs to fill V8's code cache, which holds only under the flags that it was written with.
    if (command.args.length > 0 && command.args.every(isMp4) && !process.env.HEVC_SIGNAL_WRITE_CODE_CACHE)
      delayOptimiser();
    if (command.args.some(namesDocument)) letYoungGenerationGrow();
  })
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

withExamples(
  program,
  'ffmpeg -i master.mov -c:v libx265 -f mpegts - | hevc-signal fix > out.ts',
  'hevc-signal check --op h265-UHD-HDR out.mp4',
);

/** Only the command that is named is set up. Help, and the search for a misspelt one, need them all. */
async function run(): Promise<void> {
  const [, , name, ...args] = process.argv;
  if (name === 'check' && args.some((arg) => arg.startsWith('--junit')))
    await (await import('./report-files.ts')).withdrawJunit(args);
  const named = COMMANDS.get(name);
  for (const load of named ? [named] : COMMANDS.values()) (await load())(program);
  await program.parseAsync();
}

tuneForLongJob();
run()
  .catch((error: unknown) => {
    if (!(error instanceof CommanderError)) sayError(error);
    raiseStatus(error instanceof CommanderError && error.exitCode === 0 ? 0 : FAILURE);
  })
  .finally(() => windDown(CODE_CACHE_HEAP_BYTES));
