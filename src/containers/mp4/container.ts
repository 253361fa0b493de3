/** ISO BMFF: MP4 and QuickTime files, and fragmented segments. */

import type { Consumer, Sink } from '../../bits/bytes.ts';
import { DISCARD } from '../../bits/bytes.ts';
import { HevcSignalError } from '../../errors.ts';
import { fastPathsOn } from '../../fast-paths.ts';
import type { InputFormat, PassIo } from '../../pass/input-format.ts';
import type { Pass } from '../../pass/pass.ts';
import { Mp4FileFixer } from './file-fixer.ts';
import { Mp4Pass } from './pass.ts';
import { startsLikeMp4 } from './read/box.ts';
import { TopLevel } from './read/top-level.ts';
import { MP4_RULES } from './rules/list.ts';
import { mp4Requests, mp4Rows } from './rules/rows.ts';

/** The name of the `--init` file in the place of a finding. */
const INIT_SEGMENT = 'init segment';

export const mp4 = {
  name: 'mp4',
  title: 'MP4',
  extensions: ['mp4', 'm4v', 'cmfv', 'mov'],
  rules: MP4_RULES,
  rows: mp4Rows,
  requests: mp4Requests,
  groups: () => ['video', 'mp4'],
  options: ['init', 'sampleEntry', 'dolbyVision'],
  detect: startsLikeMp4,
  // Listed samples are all read before anything is written, so only a fragmented file may need a survey.
  writesAhead: (store, { limits }) => !new TopLevel(store, limits).listsSamples(store.length),
  open,
} as const satisfies InputFormat;

function open(pass: Pass, io: PassIo): Consumer {
  const { init } = pass.settings;
  const { sink, store } = io;
  if (sink && !init) return new Mp4FileFixer(pass, sink, io);
  const segments = { separateInit: init !== undefined, keepsNumbering: init !== undefined };
  const core = new Mp4Pass(pass, { ...segments, store: sink ? undefined : (store ?? io.spool(true)) });
  if (init) readInit(core, init, sink && DISCARD);
  core.beginFile(undefined, sink);
  if (sink || !store?.length || !fastPathsOn()) return core;
  // Fast path: `check` takes no pushed bytes, and then pulls only what it needs from the store.
  return { hasEnough: true, push() {}, end() {}, remainingSteps: () => core.pull(store) };
}

function readInit(core: Mp4Pass, init: Buffer, sink: Sink | undefined): void {
  try {
    core.beginFile(INIT_SEGMENT, sink);
    core.push(init);
    core.endFile();
  } catch (error) {
    throw error instanceof HevcSignalError
      ? new HevcSignalError(error.code, `in the init segment, ${error.message}`)
      : error;
  }
}
