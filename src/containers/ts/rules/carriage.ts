/** How HEVC access units are carried in PES packets. */

import { list, showSeconds } from '../../../phrases.ts';
import { rule, violation } from '../../../rules/rule.ts';
import { INSERT_AUD } from '../../../rules/video/shared-fixes.ts';
import { audOf } from '../../../video/access-unit.ts';
import { ALIGNMENTS } from '../descriptors/alignment.ts';
import { isVideoStreamId } from '../pes/pes.ts';
import { TIMESTAMP_HZ, ticksAhead } from '../pes/timestamps.ts';

const REPEAT_HEADERS = 'encode with -x265-params repeat-headers=1';
const FROM_TIMED_SOURCE =
  'a raw .hevc file has no timestamps for ffmpeg to copy: multiplex from the encoder, or from an MP4';

/** In seconds. */
const MAX_PTS_GAP = 0.7;

export const aud = rule({
  id: 'ts/access-unit-delimiter',
  on: 'tsAccessUnit',
  fixable: true,
  summary: 'Every access unit has an access unit delimiter (AUD).',
  applies: ({ accessUnit }) => !accessUnit.partial,
  check: ({ pid, accessUnit }) =>
    !audOf(accessUnit) &&
    violation(`an access unit of PID ${pid} has no access unit delimiter (AUD)`, { fix: INSERT_AUD }),
});

export const parameterSets = rule({
  id: 'ts/parameter-sets',
  on: 'tsTiming',
  summary: 'Parameter sets are in the stream before they are used.',
  applies: ({ decodable }) => decodable,
  check: ({ pid, accessUnit }) =>
    accessUnit.missing &&
    violation(`a picture of PID ${pid} needs a ${accessUnit.missing} that the stream has not carried`, {
      hint: REPEAT_HEADERS,
    }),
});

export const decodeTimes = rule({
  id: 'ts/decode-times',
  on: 'tsTiming',
  summary: 'Decode times rise, and none is after its presentation time.',
  applies: ({ accessUnit }) => accessUnit.pts !== undefined,
  check({ pid, accessUnit: { pts = 0, dts = 0 }, previousDts }) {
    if (ticksAhead(pts, dts) < 0) return violation(`a picture of PID ${pid} has PTS ${pts}, ahead of its DTS ${dts}`);
    return (
      previousDts !== undefined &&
      ticksAhead(dts, previousDts) <= 0 &&
      violation(`a picture of PID ${pid} is decoded at ${dts}, not after the one before it at ${previousDts}`)
    );
  },
});

export const firstPts = rule({
  id: 'ts/first-pts',
  on: 'firstAccessUnit',
  summary: 'The first access unit has a PTS.',
  check: ({ pid, pts }) =>
    pts === undefined && violation(`the first access unit of PID ${pid} has no PTS`, { hint: FROM_TIMED_SOURCE }),
});

export const ptsSpacing = rule({
  id: 'ts/pts-spacing',
  on: 'ptsGap',
  summary: `PTSs are at most ${MAX_PTS_GAP} s apart, except around still pictures.`,
  applies: ({ still }) => !still,
  check({ pid, seconds }) {
    if (seconds <= MAX_PTS_GAP + 1 / TIMESTAMP_HZ) return;
    const amount = { value: seconds, text: showSeconds(seconds) };
    return violation(`PID ${pid} goes ${amount.text} without a PTS; at most ${MAX_PTS_GAP} s may pass`, {
      amount,
      hint: 'give each picture a PTS, and have at least two a second: encode again with -fps_mode cfr -r 25',
    });
  },
});

export const presentationOrder = rule({
  id: 'ts/presentation-order',
  on: 'tsTiming',
  summary: 'Presentation times follow the picture order counts.',
  applies: ({ accessUnit }) => accessUnit.pts !== undefined && accessUnit.references !== undefined,
  check: ({ pid, accessUnit, outOfOrderWith }) =>
    outOfOrderWith !== undefined &&
    violation(
      `PTS ${accessUnit.pts} and PTS ${outOfOrderWith} of PID ${pid} are not in the output order of their pictures`,
      { hint: FROM_TIMED_SOURCE },
    ),
});

export const hrdTimes = rule({
  id: 'ts/hrd-times',
  on: 'tsTiming',
  summary: 'Where there is picture timing SEI, DTS and PTS are its removal and output times.',
  applies: ({ accessUnit, outputDelay }) => accessUnit.pts !== undefined && outputDelay !== undefined,
  check({ pid, accessUnit: { pts = 0, dts = 0 }, removal, outputDelay = 0 }) {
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
});

export const streamId = rule({
  id: 'ts/stream-id',
  on: 'pesPacket',
  summary: 'PES packets of HEVC have a video stream_id.',
  check: ({ pid, pes }) =>
    !isVideoStreamId(pes.streamId) &&
    violation(`PID ${pid} has stream_id 0x${pes.streamId.toString(16)}, and must have 0xe0 to 0xef`),
});

export const timestampCoding = rule({
  id: 'ts/timestamp-coding',
  on: 'pesPacket',
  summary: 'Timestamps are well formed, and only in PES packets in which an access unit commences.',
  check({ pid, pes }) {
    if (pes.timestampFault) return violation(`PID ${pid}: ${pes.timestampFault}`);
    return (
      pes.pts !== undefined &&
      !pes.timestampsUsed &&
      violation(`a PES packet of PID ${pid} has a PTS, but no access unit commences in it`)
    );
  },
});

export const videoSyntax = rule({
  id: 'ts/video-syntax',
  on: 'tsSyntax',
  summary: 'PES headers, parameter sets, SEI and slice headers can be read.',
  check: ({ pid, problem }) => problem !== undefined && violation(`PID ${pid} cannot be read (${problem})`),
});

export const dataAlignment = rule({
  id: 'ts/data-alignment',
  on: 'alignedPes',
  summary: 'A PES packet with data_alignment_indicator begins with what the alignment type names.',
  check({ pid, allowed, found }) {
    const wanted = Object.entries(ALIGNMENTS).flatMap(([name, bit]) => (allowed & bit ? [name] : []));
    return (
      !(allowed & found) &&
      violation(`a PES packet of PID ${pid} is marked as aligned, and does not begin with ${list(wanted, 'or')}`)
    );
  },
});

export const priorityIndicator = rule({
  id: 'ts/priority-indicator',
  on: 'priorityPacket',
  summary: 'elementary_stream_priority_indicator is set only on packets with bytes of an I slice.',
  check({ pid, holds }) {
    const tolerated = holds === 'headers';
    const where = tolerated ? 'ahead of the first slice of its I picture' : 'and holds no I slice';
    return (
      holds !== 'I slice' &&
      violation(`a packet of PID ${pid} has elementary_stream_priority_indicator set, ${where}`, { tolerated })
    );
  },
});

export const accessPoint = rule({
  id: 'ts/access-point',
  on: 'discontinuity',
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

export const dayPictureFlag = rule({
  id: 'ts/24-hour-picture-flag',
  on: 'presentationLead',
  summary: 'A stream with pictures shown more than 24 hours after they arrive has HEVC_24hr_picture_present_flag set.',
  check: ({ pid, hoursAhead, announced }) =>
    hoursAhead > 24 &&
    !announced &&
    violation(
      `a picture of PID ${pid} is shown ${hoursAhead.toFixed(1)} hours after it arrives, and HEVC_24hr_picture_present_flag is 0`,
    ),
});

export const parameterSetsInBase = rule({
  id: 'ts/parameter-sets-in-base',
  on: 'temporalSubset',
  summary: 'The parameter sets of a temporal subset are in its base.',
  check: ({ pid, onlyInSubset }) =>
    onlyInSubset && violation(`the temporal subset on PID ${pid} carries a ${onlyInSubset} that its base does not`),
});
