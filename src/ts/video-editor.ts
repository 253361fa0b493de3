/** Makes the bitstream repairs in a transport stream. A stream that needs none is not touched. */
import type { Notifier } from '../events.ts';
import { FrameRateMeter } from '../video/frame-rate.ts';
import type { Codec } from '../video/nal.ts';
import { delimiterOf, isRandomAccess } from '../video/picture.ts';
import { type NalEdit, repairPicture, warnOfOverwrite, warnOfUnevenRate } from '../video/picture-repair.ts';
import { ParameterSetRepairer, type RepairPolicy } from '../video/sps-repair.ts';
import { STREAM_TYPE } from './pmt.ts';
import { cutsFor } from './rewrite/nal-cuts.ts';
import type { Planner, Rewriter } from './rewrite/rewriter.ts';
import { TIMESTAMP_HZ, Unwrapper } from './timestamps.ts';
import type { Pes, TimedPicture, VideoListener, VideoStream } from './video-stream.ts';

/** A stream's frame rate is declared fixed until it has been seen to vary, and from the next sequence on no longer. */
export class StreamRepairer {
  current: ParameterSetRepairer;
  private readonly meter = new FrameRateMeter<undefined>(TIMESTAMP_HZ);
  private readonly times = new Unwrapper();

  constructor(codec: Codec, policy: RepairPolicy) {
    this.current = new ParameterSetRepairer(codec, policy);
  }

  /** Whether the frame rate has changed under an SPS that declares it fixed by our doing. */
  get contradicted(): boolean {
    return this.meter.varies && this.current.declaredFixedRate;
  }

  next(picture: TimedPicture): ParameterSetRepairer {
    const { policy } = this.current;
    if (!policy.conform?.constantRate) return this.current;
    if (picture.afterLoss) this.meter.end();
    this.meter.add(this.times.next(picture.dts), picture.irap, undefined);
    if (this.meter.varies && picture.startsSequence) {
      this.current = new ParameterSetRepairer(picture.codec, {
        ...policy,
        conform: { ...policy.conform, constantRate: false },
      });
    }
    return this.current;
  }
}

export class VideoEditor implements Planner {
  private readonly rewriter: Rewriter;
  private readonly policy: RepairPolicy;
  private readonly notifier: Notifier;
  private readonly unbounded = new WeakSet<Pes>();

  constructor(rewriter: Rewriter, policy: RepairPolicy, notifier: Notifier) {
    this.rewriter = rewriter;
    this.policy = policy;
    this.notifier = notifier;
  }

  /** A PES packet that states its length is held whole, since an edit within it changes its header. */
  get pendingFrom(): number {
    let from = Number.POSITIVE_INFINITY;
    for (const stream of this.rewriter.demuxer.streams.values()) {
      const pending = stream.pendingFrom;
      from = Math.min(from, pending);
      for (const { payloadLength, position, start } of stream.openPes) {
        if (payloadLength === undefined) continue;
        if (pending !== Number.POSITIVE_INFINITY || stream.bytes.position < position + payloadLength)
          from = Math.min(from, start);
      }
    }
    return from;
  }

  video(stream: VideoStream): VideoListener {
    const { conform, colour } = this.policy;
    const { codec, pid } = stream;
    const repairers = new StreamRepairer(codec, this.policy);
    return {
      begin: (picture) => {
        if (!conform && !colour && delimiterOf(picture)) return;
        const at = { pid, offset: picture.first.start };
        const repairer = repairers.next(picture);
        if (repairers.contradicted) warnOfUnevenRate(`PID ${pid}`, this.notifier, at);
        if (picture.irap) warnOfOverwrite(picture, repairer, this.notifier, at);
        const repairs = {
          delimit: codec === 'hevc' ? 'all' : conform ? 'random-access' : 'none',
          delimiterIds: conform !== undefined,
          selfContained: conform !== undefined && stream.type !== STREAM_TYPE.hevcSubset && isRandomAccess(picture),
          setsInForce: () => stream.pictures.sets.all(),
          parameterSets: repairer,
        } as const;
        const say = (change: string): void => this.notifier.change('bitstream', `PID ${pid}: ${change}`, at);
        this.edit(stream, picture, repairPicture(picture, repairs, say));
      },
    };
  }

  private edit(stream: VideoStream, picture: TimedPicture, edits: NalEdit[]): void {
    if (edits.length === 0) return;
    const { multiplexer, horizon } = this.rewriter;
    const cuts = cutsFor(edits);
    const packets = [...stream.openPes];
    const bounded = packets.filter(
      (pes, i) =>
        pes.payloadLength !== undefined &&
        !this.unbounded.has(pes) &&
        cuts.some(({ from, to, resizes }) => resizes && to >= pes.start && from < (packets[i + 1]?.start ?? Infinity)),
    );
    if (Math.min(picture.first.start, bounded[0]?.start ?? Infinity) < horizon.offset) {
      const message = `PID ${stream.pid}: an access unit is spread wider than the hold limit, and is left as it is`;
      this.notifier.warning('hold-limit', message, { pid: stream.pid, offset: picture.first.start });
      return;
    }
    // 2.4.3.7 lets a video PES packet in a transport stream leave its length open.
    for (const pes of bounded) {
      this.unbounded.add(pes);
      for (const from of pes.lengthAt) multiplexer.cut(stream.pid, { from, to: from + 1, insert: Buffer.of(0) });
    }
    for (const cut of cuts) multiplexer.cut(stream.pid, cut);
  }
}
