/** Whether another program is still writing a file. A recorder may be silent for longer than a job runs. */

import { lstatSync, readdirSync, readlinkSync, statfsSync } from 'node:fs';
import { basename } from 'node:path';
import { runPaced } from './pacing.ts';
import { isSameFile, type Version, versionOf } from './version.ts';

interface Scan {
  began: number;
  /** For each base name, the links in /proc of the descriptors that have such a file open for writing. */
  links: Map<string, string[]>;
  /** Whether the scan saw every process of the machine. */
  isWhole: boolean;
}

/** The PID namespace of a Linux host, outside any container. */
const HOST_PROCESSES = 'pid:[4026531836]';
/** The statfs types of ext4, XFS, Btrfs, ZFS, tmpfs and overlayfs, which no other machine writes behind our back. */
const LOCAL_FILE_SYSTEMS = [0xef53, 0x58465342, 0x9123683e, 0x2fc12fc1, 0x01021994, 0x794c7630];
const RECENT_MILLISECONDS = 60_000;
/** A batch commits thousands of files, so a scan serves for a while, and longer on a machine where it is slow. */
const SCAN_LIFE = { milliseconds: 100, timesItsDuration: 10 };

function* scanProcesses(): Generator<void, Scan> {
  const scan: Scan = { began: Date.now(), links: new Map(), isWhole: true };
  const look = <T>(read: () => T): T | undefined => {
    try {
      return read();
    } catch (error) {
      // A process or a descriptor that has just gone hides nothing.
      scan.isWhole &&= (error as NodeJS.ErrnoException).code === 'ENOENT';
      return undefined;
    }
  };
  scan.isWhole = look(() => readlinkSync('/proc/self/ns/pid')) === HOST_PROCESSES;
  for (const pid of look(() => readdirSync('/proc'))?.filter((name) => /^\d+$/.test(name)) ?? []) {
    for (const fd of look(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const link = `/proc/${pid}/fd/${fd}`;
      const path = look(() => readlinkSync(link));
      if (!path?.startsWith('/') || !look(() => lstatSync(link).mode & 0o200)) continue;
      if (!scan.links.get(basename(path))?.push(link)) scan.links.set(basename(path), [link]);
    }
    yield;
  }
  return scan;
}

let latest: { scan: Scan; until: number } | undefined;

/** Scans /proc, or reuses a recent scan that began well after `modified`, the latest mtime of the files in nanoseconds. */
export async function findWriters(modified: number): Promise<Scan> {
  if (!latest || Date.now() >= latest.until || modified / 1e6 > latest.scan.began - 1000) {
    const scan = await runPaced(scanProcesses());
    const life = SCAN_LIFE.milliseconds + SCAN_LIFE.timesItsDuration * (Date.now() - scan.began);
    latest = { scan, until: scan.began + life };
  }
  return latest.scan;
}

/** The id of a process that the scan shows to have a file open for writing. `path` is the file's real path. */
export function writerOf(scan: Scan, path: string, version: Version): string | undefined {
  const writes = (link: string): boolean => isSameFile(version, versionOf(link));
  return scan.links.get(basename(path))?.find(writes)?.split('/')[2];
}

/** Whether a file was written a moment ago, perhaps by a process or a machine that the scan cannot see. */
export function mayHaveHiddenWriter(scan: Scan, path: string, { modified }: Version): boolean {
  if (Date.now() - modified / 1e6 > RECENT_MILLISECONDS) return false;
  return !scan.isWhole || !LOCAL_FILE_SYSTEMS.includes(statfsSync(path).type);
}
