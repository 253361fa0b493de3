/** Measures the segments of one unbroken transport stream. */

import { hexByte, NO_BYTES } from '../../bits/bytes.ts';
import type { Demuxer, DemuxListener } from '../../containers/ts/demux/demuxer.ts';
import { startsWith, type VideoListener, type VideoStream } from '../../containers/ts/demux/video-stream.ts';
import { valueIn } from '../../containers/ts/descriptors/descriptor.ts';
import { dolbyVisionDescriptor } from '../../containers/ts/descriptors/dolby-vision.ts';
import { PACKET_BYTES } from '../../containers/ts/packet/packet.ts';
import { PES_FIXED_BYTES, readPesHeader, startsLikePes } from '../../containers/ts/pes/pes.ts';
import { TIMESTAMP_HZ, type Unwrapper } from '../../containers/ts/pes/timestamps.ts';
import type { Pmt, PmtStream } from '../../containers/ts/psi/pmt.ts';
import { audioPids, isHevc, isRegistered, STREAM_TYPE, videoPids } from '../../containers/ts/psi/pmt.ts';
import type { PmtOccurrence } from '../../containers/ts/psi/programs.ts';
import { ifReadable } from '../../errors.ts';
import { codecsOfFrame } from '../../media/audio-frames.ts';
import { isRap } from '../../video/access-unit.ts';
import type { DolbyVisionRecord } from '../../video/dolby-vision.ts';
import { absentSets } from '../../video/in-band-sets.ts';
import type { FileContent, Keyframe, OtherFormat, SegmentContent } from './contents.ts';
import { addTime, type RenditionSummary, segmentAt } from './summary.ts';

/** A position in the joined stream, as a segment file and an offset in it. */
export interface InFile {
  file: FileContent;
  offset: number;
}

/** The stream_type of PES private data, which DVB uses for AC-3, subtitles and teletext. */
const PRIVATE_DATA = 6;
/** MPEG audio, AAC in ADTS, AC-3 and E-AC-3, whose first frame gives their codec string. */
const FRAMED_TYPES = [3, 4, 0x0f, 0x81, 0x87, PRIVATE_DATA];

export class TsMeter implements DemuxListener {
  private readonly demuxer: Demuxer;
  private readonly summary: RenditionSummary;
  private readonly times: Unwrapper;
  private readonly locate: (position: number) => InFile;
  private program:
    | { pmt: Pmt; mainPid?: number; dolbyVision?: DolbyVisionRecord; tracks: SegmentContent['tracks'] }
    | undefined;
  /** The stream_type, by PID, of each audio stream whose first frame is still to come. */
  private readonly unsniffed = new Map<number, number>();

  /** `times` runs on from any earlier stream of the playlist. */
  constructor(demuxer: Demuxer, summary: RenditionSummary, times: Unwrapper, locate: (position: number) => InFile) {
    this.demuxer = demuxer;
    this.summary = summary;
    this.times = times;
    this.locate = locate;
  }

  pat(position: number): void {
    const segment = this.segmentAt(position);
    if (!segment) return;
    segment.hasPat = true;
    segment.programs = this.demuxer.programs.pmtPids.size;
  }

  table({ pmt, section }: PmtOccurrence): void {
    if (pmt !== this.program?.pmt) this.takeProgram(pmt);
    const { file, offset } = this.locate(section.end);
    const segment = segmentAt(file, offset);
    if (!segment || segment !== this.segmentAt(section.start)) return;
    segment.tablesEnd ??= offset + PACKET_BYTES;
    segment.tracks ??= this.program?.tracks;
  }

  unitStart(pid: number, bytes: Buffer, from: number, to: number, position: number): void {
    if ((pid !== this.program?.mainPid && !this.unsniffed.has(pid)) || !startsLikePes(bytes, from)) return;
    const packet = bytes.subarray(from, to);
    if (this.unsniffed.has(pid)) this.sniff(pid, packet.subarray(PES_FIXED_BYTES + packet[8]));
    const { pts, dts = pts } = (pid === this.program?.mainPid && ifReadable(() => readPesHeader(packet))) || {};
    const segment = dts === undefined ? undefined : this.segmentAt(position);
    if (segment) addTime(segment, this.secondsOf(dts) as number);
  }

  video(stream: VideoStream): VideoListener {
    /** The latest I picture, until the next picture shows where it ends. */
    let open: (InFile & { keyframe: Keyframe }) | undefined;
    const close = (lastPacket: number): void => {
      const last = open && this.locate(lastPacket);
      if (last && open?.file === last.file)
        open.file.keyframes.push({ ...open.keyframe, to: packetAt(last) + PACKET_BYTES });
      open = undefined;
    };
    return {
      begin: ({ pes, first }) => close(pes && startsWith(pes, first) ? pes.previousPacket : first.start),
      end: (accessUnit) => {
        if (stream.pid !== this.program?.mainPid) return;
        const at = this.locate(accessUnit.start);
        this.summary.addPicture(
          { accessUnit, within: segmentAt(at.file, at.offset) },
          { dolbyVision: this.program.dolbyVision },
        );
        if (!accessUnit.irap && !accessUnit.intra) return;
        const standsAlone = isRap(accessUnit) && absentSets(accessUnit).length === 0;
        open = {
          ...at,
          keyframe: { from: packetAt(at), to: 0, time: this.secondsOf(accessUnit.dts), isRap: standsAlone },
        };
      },
      close: () => close(stream.lastPacket),
    };
  }

  end(): void {
    for (const pid of this.unsniffed.keys()) this.sniff(pid, NO_BYTES);
  }

  private secondsOf(timestamp: number | undefined): number | undefined {
    const ticks = this.times.next(timestamp);
    return ticks && ticks / TIMESTAMP_HZ;
  }

  private segmentAt(position: number): SegmentContent | undefined {
    const { file, offset } = this.locate(position);
    return segmentAt(file, offset);
  }

  private takeProgram(pmt: Pmt): void {
    const [video, maybeAudio] = [videoPids(pmt), audioPids(pmt)];
    const audio = pmt.streams.filter(
      (stream) => maybeAudio.includes(stream.pid) && (stream.type !== PRIVATE_DATA || isPrivateAudio(stream)),
    );
    const played = [...pmt.streams.filter(({ pid }) => video.includes(pid)), ...audio];
    for (const stream of played) {
      const { pid, type } = stream;
      if (isHevc(stream) || type === STREAM_TYPE.avc) this.summary.declareVideo('ts', showType(type));
      else if (isRegistered(stream, 'Opus')) this.add('audio', type, 'Opus');
      else if (FRAMED_TYPES.includes(type)) this.unsniffed.set(pid, type);
      else this.add(video.includes(pid) ? 'video' : 'audio', type);
    }
    // Dolby Vision profile 5 may be declared as private data.
    for (const stream of pmt.streams)
      if (isRegistered(stream, 'DOVI') && !video.includes(stream.pid)) this.add('video', stream.type);
    const names = played.map(({ pid, type }) => [pid, type]).join();
    const dolbyVision = valueIn(played[0]?.descriptors ?? [], dolbyVisionDescriptor);
    this.program = { pmt, mainPid: played[0]?.pid, dolbyVision, tracks: { names, audio: audio.length } };
  }

  private sniff(pid: number, frame: Buffer): void {
    this.add('audio', this.unsniffed.get(pid) as number, codecsOfFrame(frame));
    this.unsniffed.delete(pid);
  }

  private add(kind: OtherFormat['kind'], type: number, codecs?: string): void {
    this.summary.addOther({ kind, container: 'ts', type: showType(type), codecs });
  }
}

function packetAt({ offset }: InFile): number {
  return offset - (offset % PACKET_BYTES);
}

function showType(type: number): string {
  return `stream_type 0x${hexByte(type)}`;
}

/** ETSI EN 300 468: the descriptors of AC-3, E-AC-3 and DTS. */
function isPrivateAudio(stream: PmtStream): boolean {
  return (
    stream.descriptors.some(([tag]) => [0x6a, 0x7a, 0x7b].includes(tag)) ||
    ['Opus', 'AC-3', 'EAC3'].some((id) => isRegistered(stream, id))
  );
}
