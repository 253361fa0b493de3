/** Names a job on shared storage, so that another can tell whether its process still runs. */

import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { crc32 } from '../bits/crc.ts';
import { uniqueSuffix } from './spool.ts';

function ifThere(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

/** Process ids mean the same only within one boot of one host, and one container. */
function machineId(): string {
  const boot = ifThere(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1'));
  return crc32(Buffer.from([hostname(), boot, ifThere(() => readlinkSync('/proc/self/ns/pid'))].join())).toString(36);
}

/** Process ids are used again, so Linux is asked when the process began. Empty on other systems. */
function startOf(pid: number | string): string {
  const stat = ifThere(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return state === 'Z' ? 'ended' : (fields[18] ?? '');
}

let thisProcess: [machine: string, pid: number, start: string] | undefined;

export function newJobId(jobTag = ''): string {
  thisProcess ??= [machineId(), process.pid, startOf(process.pid)];
  return [...thisProcess, uniqueSuffix(), jobTag].join('_');
}

export function processOf(id: string): string {
  return id.split('_')[1];
}

function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

/** Whether the job `id` still runs, as far as the job `ownId` can know. */
export function isRunning(id: string, ownId: string): boolean | undefined {
  const [machine, pid, start, , tag] = id.split('_');
  const [ownMachine, , , , ownTag] = ownId.split('_');
  if (machine !== ownMachine) return tag && tag === ownTag ? false : undefined;
  const now = startOf(Number(pid));
  if (now !== '') return now === start;
  return hasEnded(Number(pid)) ? false : undefined;
}
