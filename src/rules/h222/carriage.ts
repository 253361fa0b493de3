/** How HEVC access units are carried in PES packets. */
import { ALIGNMENTS } from '../../ts/descriptors/alignment.ts';
import { isVideoStreamId } from '../../ts/pes.ts';
import { TIMESTAMP_HZ, ticksAhead } from '../../ts/timestamps.ts';
import type { Pes, TimedPicture } from '../../ts/video-stream.ts';
import type { ParameterSetKind } from '../../video/nal.ts';
import { delimiterOf } from '../../video/picture.ts';
import { h222, list, violation } from '../rule.ts';

const REPEAT_HEADERS = 'encode with -x265-params repeat-headers=1';

export interface AccessUnitFacts {
  pid: number;
  picture: TimedPicture;
  /** Whether an IRAP picture has come since the start or the latest loss. Pictures before one need not decode. */
  decodable: boolean;
  /** The DTS of the picture before it in the same time base. */
  previousDts?: number;
  /** An earlier picture of its sequence that comes on one side of it by order count, and on the other by PTS. */
  outOfOrderWith?: number;
  /** Ticks of 90 kHz that the picture timing SEI gives from the buffering period's DTS, and the DTS itself gives. */
  removal?: { coded: number; stamped: number };
  /** Ticks from decoding to output by the picture timing SEI. */
  outputDelay?: number;
}

export const accessUnitRules = h222<AccessUnitFacts>(
  {
    id: 'ts/access-unit-delimiter',
    clause: '2.17.1',
    severity: 'error',
    fixable: true,
    summary: 'Every access unit begins with a delimiter.',
    applies: ({ picture }) => !picture.partial,
    check: ({ pid, picture }) => !delimiterOf(picture) && violation(`an access unit of PID ${pid} has no delimiter`),
  },
  {
    id: 'ts/parameter-sets',
    clause: '2.17.1',
    severity: 'error',
    summary: 'Parameter sets are in the stream before they are used.',
    applies: ({ decodable }) => decodable,
    check: ({ pid, picture }) =>
      picture.missing &&
      violation(`a picture of PID ${pid} needs a ${picture.missing} that the stream has not carried`, {
        hint: REPEAT_HEADERS,
      }),
  },
  {
    id: 'ts/decode-times',
    clause: '2.4.3.7',
    severity: 'error',
    summary: 'Decode times rise, and none is after its presentation time.',
    applies: ({ picture }) => picture.pts !== undefined,
    check({ pid, picture: { pts = 0, dts = 0 }, previousDts }) {
      if (ticksAhead(pts, dts) < 0) return violation(`a picture of PID ${pid} has PTS ${pts}, ahead of its DTS ${dts}`);
      return (
        previousDts !== undefined &&
        ticksAhead(dts, previousDts) <= 0 &&
        violation(`a picture of PID ${pid} is decoded at ${dts}, not after the one before it at ${previousDts}`)
      );
    },
  },
  {
    id: 'ts/presentation-order',
    clause: '2.4.3.7',
    severity: 'error',
    summary: 'Presentation times follow the picture order counts.',
    applies: ({ picture }) => picture.pts !== undefined && picture.references !== undefined,
    check: ({ pid, picture, outOfOrderWith }) =>
      outOfOrderWith !== undefined &&
      violation(
        `PTS ${picture.pts} and PTS ${outOfOrderWith} of PID ${pid} are not in the output order of their pictures`,
        {
          hint: 'a raw .hevc file has no timestamps for ffmpeg to copy: multiplex from the encoder, or from an MP4',
        },
      ),
  },
  {
    id: 'ts/hrd-times',
    clause: '2.4.3.7',
    severity: 'error',
    summary: 'Where there is picture timing SEI, DTS and PTS are its removal and output times.',
    applies: ({ picture, outputDelay }) => picture.pts !== undefined && outputDelay !== undefined,
    check({ pid, picture: { pts = 0, dts = 0 }, removal, outputDelay = 0 }) {
      // Times that have been through a container with a millisecond clock are still the same instants.
      const differs = (a: number, b: number): boolean => Math.abs(a - b) > TIMESTAMP_HZ / 1000;
      const say = (what: string, coded: number): string =>
        `a picture of PID ${pid} ${what} by its timestamps, and ${Math.round(coded)} by its picture timing SEI`;
      if (removal && differs(removal.stamped, removal.coded)) {
        return violation(say(`is decoded ${removal.stamped} ticks into its buffering period`, removal.coded));
      }
      const delay = ticksAhead(pts, dts);
      return differs(delay, outputDelay) && violation(say(`is shown ${delay} ticks after it is decoded`, outputDelay));
    },
  },
);

export interface PesFacts {
  pid: number;
  pes: Pes;
}

/** Judged once it is known whether an access unit commences in the packet. */
export const pesRules = h222<PesFacts>(
  {
    id: 'ts/stream-id',
    clause: '2.17.1',
    severity: 'error',
    summary: 'PES packets of HEVC have a video stream_id.',
    check: ({ pid, pes }) =>
      !isVideoStreamId(pes.streamId) &&
      violation(`PID ${pid} has stream_id 0x${pes.streamId.toString(16)}, and must have 0xe0 to 0xef`),
  },
  {
    id: 'ts/timestamp-coding',
    clause: '2.4.3.7',
    severity: 'error',
    summary: 'Timestamps are well formed, and only in PES packets in which an access unit commences.',
    check({ pid, pes }) {
      if (pes.timestampFault) return violation(`PID ${pid}: ${pes.timestampFault}`);
      return (
        pes.pts !== undefined &&
        !pes.claimed &&
        violation(`a PES packet of PID ${pid} has a PTS, but no access unit commences in it`)
      );
    },
  },
);

export const syntaxRules = h222<{ pid: number; problem?: string }>({
  id: 'ts/video-syntax',
  clause: '2.1.95',
  severity: 'error',
  summary: 'PES headers, parameter sets, SEI and slice headers can be read.',
  check: ({ pid, problem }) => problem !== undefined && violation(`PID ${pid} cannot be read (${problem})`),
});

/** `allowed` and `found` are sums of ALIGNMENTS. */
export const alignmentRules = h222<{ pid: number; allowed: number; found: number }>({
  id: 'ts/data-alignment',
  clause: '2.6.11',
  severity: 'error',
  summary: 'A PES packet with data_alignment_indicator begins with what the alignment type names.',
  check({ pid, allowed, found }) {
    const wanted = Object.entries(ALIGNMENTS).flatMap(([name, bit]) => (allowed & bit ? [name] : []));
    return (
      !(allowed & found) &&
      violation(`a PES packet of PID ${pid} is marked as aligned, and does not begin with ${list(wanted, 'or')}`)
    );
  },
});

export const priorityRules = h222<{ pid: number; holdsIntraSlice: boolean }>({
  id: 'ts/priority-indicator',
  clause: '2.4.3.5',
  severity: 'error',
  summary: 'elementary_stream_priority_indicator is set only on packets with bytes of an I slice.',
  check: ({ pid, holdsIntraSlice }) =>
    !holdsIntraSlice &&
    violation(`a packet of PID ${pid} has elementary_stream_priority_indicator set, and holds no I slice`),
});

export const accessPointRules = h222<{ pid: number; atAccessUnit: boolean; stale?: ParameterSetKind }>({
  id: 'ts/access-point',
  clause: '2.4.3.5',
  severity: 'error',
  summary:
    'After a signalled discontinuity of the counter, the stream resumes with an access unit and repeats its parameter sets.',
  check({ pid, atAccessUnit, stale }) {
    if (!atAccessUnit)
      return violation(`after a discontinuity, PID ${pid} does not resume at the first byte of an access unit`);
    return (
      stale &&
      violation(`after a discontinuity, PID ${pid} uses a ${stale} from before it`, {
        hint: 'splice at a keyframe that repeats its parameter sets',
      })
    );
  },
});

export const dayPictureRules = h222<{ pid: number; hoursAhead: number; announced: boolean }>({
  id: 'ts/24-hour-picture-flag',
  clause: '2.6.96',
  severity: 'error',
  summary: 'A stream with pictures shown more than 24 hours after they arrive has HEVC_24hr_picture_present_flag set.',
  check: ({ pid, hoursAhead, announced }) =>
    hoursAhead > 24 &&
    !announced &&
    violation(
      `a picture of PID ${pid} is shown ${hoursAhead.toFixed(1)} hours after it arrives, and HEVC_24hr_picture_present_flag is 0`,
    ),
});

export const subsetRules = h222<{ pid: number; onlyInSubset?: ParameterSetKind }>({
  id: 'ts/parameter-sets-in-base',
  clause: '2.17.1',
  severity: 'error',
  summary: 'The parameter sets of a temporal subset are in its base.',
  check: ({ pid, onlyInSubset }) =>
    onlyInSubset && violation(`the temporal subset on PID ${pid} carries a ${onlyInSubset} that its base does not`),
});
