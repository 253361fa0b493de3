/** `layers merge`: brings each base and its temporal subsets back onto the base's PID. */
import type { Consumer, Write } from '../../../bits/bytes.ts';
import { HevcSignalError } from '../../../errors.ts';
import type { Notifier } from '../../../events.ts';
import type { Limits } from '../../../limits.ts';
import { UnreadableStreamWarner } from '../demux/unreadable-stream-warner.ts';
import type { VideoListener, VideoStream } from '../demux/video-stream.ts';
import { valueIn, withValue } from '../descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../descriptors/hevc-video.ts';
import { hierarchyDescriptor } from '../descriptors/hierarchy.ts';
import type { Pcr } from '../packet/clock.ts';
import type { Framing } from '../packet/framing.ts';
import { PAYLOAD_BYTES } from '../packet/packet.ts';
import { isHevc, type Pmt, STREAM_TYPE } from '../psi/pmt.ts';
import { type Planner, Rewriter } from '../rewrite/rewriter.ts';
import { type DescribeStreams, DescriptorWriter } from '../signalling/descriptor-writer.ts';
import type { ProgramFacts } from '../signalling/facts.ts';
import { PmtLookahead } from '../signalling/pmt-lookahead.ts';
import { Aggregation } from './aggregation.ts';
import { baseOf, isLayered } from './hierarchy.ts';

/** Layers may be multiplexed far apart, so this many packets may wait for null packets before any is inserted. */
const MAX_BACKLOG_PACKETS = 4096;

class Merger implements Planner {
  private readonly rewriter: Rewriter;
  private readonly lookahead: PmtLookahead;
  private readonly notifier: Notifier;
  /** By the PID of the base. */
  private readonly aggregations = new Map<number, Aggregation>();

  constructor(rewriter: Rewriter, lookahead: PmtLookahead, notifier: Notifier) {
    this.lookahead = lookahead;
    this.rewriter = rewriter;
    this.notifier = notifier;
    rewriter.pacer.layersOf = (pid, topId) => [{ pid, topId: this.aggregations.has(pid) ? undefined : topId }];
  }

  get pendingFrom(): number {
    return Math.min(...[...this.aggregations.values()].map(({ pendingFrom }) => pendingFrom));
  }

  table(): void {
    if (this.aggregations.size > 0) return;
    const { pmts, complete } = this.rewriter.demuxer.programs;
    if (complete && ![...pmts.values()].some(({ pmt }) => pmt.streams.some((entry) => isLayered(pmt, entry))))
      this.needLayers();
  }

  video(stream: VideoStream): VideoListener | undefined {
    const { pid } = stream;
    const declared = this.rewriter.demuxer.programs.declarationOf(pid);
    if (!declared || !isLayered(declared.pmt, declared.entry)) return undefined;
    const base = baseOf(declared.pmt, declared.entry);
    if (base?.pid === pid) this.aggregations.set(pid, new Aggregation(this.rewriter, stream));
    const aggregation = this.aggregations.get(base?.pid ?? -1);
    if (!base || !aggregation) {
      const problem = base ? 'joins its base in mid-stream' : 'has no hierarchy descriptor that leads to a base';
      throw new HevcSignalError('REFUSED', `the temporal subset on PID ${pid} ${problem}, so it cannot be merged`);
    }
    if (base.pid !== pid) {
      this.lookahead.mergedInto.set(pid, base.pid);
      this.notifier.change('merge', `PID ${pid}: merged into PID ${base.pid}`, { pid });
    }
    return aggregation.add(stream);
  }

  clock({ pid, value, sincePrevious }: Pcr): void {
    for (const aggregation of this.aggregations.values()) aggregation.tick(pid, value, sincePrevious !== undefined);
  }

  tick(): void {
    for (const aggregation of this.aggregations.values()) aggregation.arrange();
  }

  end(): void {
    this.needLayers();
    for (const aggregation of this.aggregations.values()) aggregation.arrange(true);
  }

  private needLayers(): void {
    if (this.aggregations.size > 0) return;
    throw new HevcSignalError('REFUSED', 'the stream has no temporal subset (stream_type 0x25) to merge');
  }
}

/** The PMT without the subsets, and without the hierarchy descriptor and the TemporalId range of their base. */
function restructure(pmt: Pmt, facts: ProgramFacts): { pmt: Pmt; facts: ProgramFacts } {
  const streams = pmt.streams
    .filter(({ type }) => type !== STREAM_TYPE.hevcSubset)
    .map((entry) => {
      if (!isLayered(pmt, entry)) return entry;
      const stated = valueIn(entry.descriptors, hevcVideoDescriptor);
      const loop = withValue(entry.descriptors, hierarchyDescriptor, undefined);
      return {
        ...entry,
        descriptors: withValue(loop, hevcVideoDescriptor, stated && { ...stated, temporalIds: undefined }),
      };
    });
  return { pmt: { ...pmt, streams }, facts };
}

export function createLayerMerger(
  framing: Framing,
  { limits, describe }: { limits: Limits; describe: DescribeStreams },
  write: Write,
  notifier: Notifier,
): Consumer {
  const rewriter = new Rewriter(framing, { limits, video: { reads: isHevc, depth: 'accessUnits' } }, write, notifier);
  rewriter.multiplexer.maxBacklog = MAX_BACKLOG_PACKETS * PAYLOAD_BYTES;
  const descriptors = new DescriptorWriter(rewriter.pmtEditor, { describe, restructure }, notifier);
  const lookahead = new PmtLookahead(rewriter.demuxer, rewriter.holdLimit, descriptors);
  return rewriter.addPlanners(
    rewriter.pmtEditor,
    new Merger(rewriter, lookahead, notifier),
    lookahead,
    new UnreadableStreamWarner(notifier, 'it is merged as it is'),
  );
}
