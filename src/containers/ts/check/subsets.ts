/** Checks whether the base carries the parameter sets that come in its temporal subsets (H.222.0 2.17.1). */

import type { Findings } from '../../../pass/findings.ts';
import type { ParameterSetKind } from '../../../video/codec.ts';
import { isParameterSet, type Nal } from '../../../video/nal.ts';
import type { ParameterSets } from '../../../video/parameter-sets.ts';
import type { DemuxListener } from '../demux/demuxer.ts';
import type { VideoListener, VideoStream } from '../demux/video-stream.ts';
import { STREAM_TYPE } from '../psi/pmt.ts';

interface Family {
  /** The most recent distinct parameter sets on the base PID. */
  inBase: Buffer[];
  /** Parameter sets seen in a subset, which the base must carry too by its next picture. */
  owed: { pid: number; kind: ParameterSetKind; nal: Nal }[];
}

const REMEMBERED = 128;

export function checkSubsets(findings: Findings): DemuxListener {
  // The layers of one stream share their parameter sets.
  const families = new WeakMap<ParameterSets, Family>();
  const video = ({ pid, type, codec, accessUnits }: VideoStream): VideoListener | undefined => {
    if (codec !== 'hevc') return undefined;
    const family = families.get(accessUnits.sets) ?? { inBase: [], owed: [] };
    families.set(accessUnits.sets, family);
    const inBase = ({ bytes }: Nal): boolean => family.inBase.some((set) => set.equals(bytes));
    if (type === STREAM_TYPE.hevcSubset) {
      return {
        nal(nal) {
          if (isParameterSet(nal.kind) && family.owed.length < REMEMBERED)
            family.owed.push({ pid, kind: nal.kind, nal });
        },
        begin: (accessUnit) => findings.check('temporalSubset', { pid }, { offset: accessUnit.first.start, pid }),
      };
    }
    return {
      nal(nal) {
        if (isParameterSet(nal.kind) && !inBase(nal))
          family.inBase = [...family.inBase.slice(1 - REMEMBERED), nal.bytes];
      },
      begin: ({ first }) => {
        if (family.owed.length === 0) return;
        const due = family.owed.filter(({ nal }) => nal.start < first.start).length;
        for (const { pid, kind, nal } of family.owed.splice(0, due)) {
          if (!inBase(nal)) findings.check('temporalSubset', { pid, onlyInSubset: kind }, { offset: nal.start, pid });
        }
      },
    };
  };
  return { video };
}
