// --target and --ignore reach the jobs. What they do there is tested with the targets.
import { Command } from 'commander';
import { beforeEach, expect, it, vi } from 'vitest';
import { runTasks } from '../../src/cli/batches.ts';
import { addCheck } from '../../src/cli/check.ts';
import { addFix } from '../../src/cli/fix.ts';
import { addQueue } from '../../src/cli/queue.ts';
import { addJobs } from '../../src/jobs/queue/client.ts';
import { cli, clipPath } from '../support/run.js';
import { house, targetFile } from '../support/targets.js';

vi.mock('../../src/cli/batches.ts', () => ({ runTasks: vi.fn() }));
vi.mock('../../src/jobs/queue/client.ts', () => ({ addJobs: vi.fn(async () => []) }));
vi.mock('../../src/cli/terminal.ts', async (original) => ({ ...(await original()), print() {} }));
beforeEach(() => void vi.clearAllMocks());

const INPUTS = [clipPath('hdr10.m2t'), clipPath('sdr.m2t')];
const FLAGS = ['--target', 'Generic', '--ignore', 'mp4/brand, ts/hdr-wcg-idc,', '--ignore', 'video/size'];
const ignore = ['mp4/brand', 'ts/hdr-wcg-idc', 'video/size'];

function parse(...args) {
  const program = new Command().exitOverride();
  for (const add of [addFix, addCheck, addQueue]) add(program);
  return program.parseAsync(args, { from: 'user' });
}

it.each([[['check']], [['fix', '-o', 'out/']]])(
  '%s gives them to its own thread and to the others',
  async (command) => {
    await parse(...command, ...FLAGS, ...INPUTS);
    expect(runTasks.mock.calls[0][1]).toMatchObject({
      settings: { target: { definition: { name: 'generic' }, choice: { ignore } } },
      data: { options: { target: 'generic', ignore } },
    });
  },
);

it.each([[['check']], [['fix', '-o', 'out/']]])(
  'queue add %s stores them only when they are given',
  async (command) => {
    await parse('queue', 'add', ...command, ...FLAGS, INPUTS[0]);
    await parse('queue', 'add', ...command, '--op', 'h265-uhd', INPUTS[0]);
    expect(addJobs.mock.calls.map(([, [job]]) => job.options)).toStrictEqual([
      { target: 'generic', ignore },
      { op: 'h265-UHD' },
    ]);
  },
);

it('queue add stores the content of a target file', async () => {
  const path = targetFile(house());
  await parse('queue', 'add', 'check', '--target', path, INPUTS[0]);
  expect(addJobs.mock.calls[0][1][0].options).toStrictEqual({ target: { ...house(), name: path } });
});

it('queue add encode leaves them to the preset', async () => {
  await expect(
    parse('queue', 'add', 'encode', INPUTS[0], '--pipeline', 'ts-sdr', '-o', 'out/', ...FLAGS),
  ).rejects.toThrow(/has no option (target|ignore)/);
});

it.each([[['check']], [['fix']], [['queue', 'add', 'check']]])('%s refuses a target that there is not', (command) => {
  expect(cli([...command, '--target', 'dvb', INPUTS[0]])).toMatchObject({
    status: 2,
    said: expect.stringMatching(/dvb/),
  });
});
