import { HevcSignalError } from '../../../errors.ts';
import type { Demuxer } from '../demux/demuxer.ts';
import { NULL_PID } from '../packet/packet.ts';

/** PIDs below this are reserved for PSI and SI by H.222.0, DVB and ARIB. */
const FIRST_FREE_PID = 0x30;

/** Whether the PAT or a PMT lists a PID, or a packet of it has been seen. */
export function isInUse(demuxer: Demuxer, pid: number): boolean {
  const { pmts, pmtPids } = demuxer.programs;
  const named = [...pmts.values()].some(
    ({ pmt }) => pmt.pcrPid === pid || pmt.streams.some((entry) => entry.pid === pid),
  );
  return named || [...pmtPids.values()].includes(pid) || demuxer.carries(pid);
}

/** The first PID above `after` that is neither in use nor `taken`. */
export function freePid(demuxer: Demuxer, after: number, taken: readonly number[] = []): number {
  for (let i = 1; i < NULL_PID; i++) {
    const pid = (after + i) % NULL_PID;
    if (pid >= FIRST_FREE_PID && !taken.includes(pid) && !isInUse(demuxer, pid)) return pid;
  }
  throw new HevcSignalError('REFUSED', 'every PID is in use');
}
