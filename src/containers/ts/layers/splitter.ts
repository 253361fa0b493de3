/** `layers split` (H.222.0 2.17.1): moves the upper temporal sub-layers of each HEVC stream to PIDs of their own. */
import type { Consumer, Write } from '../../../bits/bytes.ts';
import { refuseIf } from '../../../errors.ts';
import type { Notifier } from '../../../events.ts';
import type { Limits } from '../../../limits.ts';
import { audEdits, type NalEdit } from '../../../video/access-unit-edit.ts';
import { splicesFor } from '../../../video/byte-stream-edit.ts';
import type { HevcSps } from '../../../video/hevc/sps.ts';
import type { Nal } from '../../../video/nal.ts';
import { UnreadableStreamWarner } from '../demux/unreadable-stream-warner.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../demux/video-stream.ts';
import { valueIn, withValue } from '../descriptors/descriptor.ts';
import { hevcVideoDescriptor, showIds, type TemporalIds } from '../descriptors/hevc-video.ts';
import { BASE_LAYER, hierarchyDescriptor, TEMPORAL_SCALABILITY } from '../descriptors/hierarchy.ts';
import type { Framing } from '../packet/framing.ts';
import { PAYLOAD_BYTES } from '../packet/packet.ts';
import { freePid } from '../psi/free-pids.ts';
import { isHevc, type Pmt, type PmtStream, STREAM_TYPE } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import type { PidPacketizer } from '../rewrite/pid-packetizer.ts';
import { type Planner, Rewriter } from '../rewrite/rewriter.ts';
import { type DescribeStreams, DescriptorWriter } from '../signalling/descriptor-writer.ts';
import type { ProgramFacts } from '../signalling/facts.ts';
import { PmtLookahead } from '../signalling/pmt-lookahead.ts';
import { rebuildPes } from './pes-rebuilder.ts';

export interface SplitOptions {
  /** The first TemporalId of each subset, ascending; by default the highest. */
  at?: readonly number[];
  limits: Limits;
  describe: DescribeStreams;
}

/** Where the sub-layers of one stream go, the base first. */
type LayerPlan = { pid: number; ids: TemporalIds }[];

/**
 * Each PCR within an access unit of a subset takes a packet of its own, and these add up while there is no null packet.
 */
const MAX_BACKLOG_PACKETS = 256;

const MORE_SUB_LAYERS =
  'encode with temporal sub-layers: -x265-params temporal-layers=1 (x265 3.6 and later: temporal-layers=2)';

class Splitter implements Planner {
  private readonly rewriter: Rewriter;
  private readonly at: readonly number[] | undefined;
  private readonly notifier: Notifier;
  private readonly plans = new Map<number, LayerPlan>();
  private readonly singleLayered = new Set<number>();

  constructor(rewriter: Rewriter, { at }: SplitOptions, notifier: Notifier) {
    this.rewriter = rewriter;
    this.at = at;
    this.notifier = notifier;
    rewriter.pacer.layersOf = (pid, topId) =>
      this.plans.get(pid)?.map((layer) => ({ pid: layer.pid, topId: layer.ids.max })) ?? [{ pid, topId }];
  }

  get pendingFrom(): number {
    let from = Number.POSITIVE_INFINITY;
    for (const stream of this.rewriter.demuxer.streams.values()) from = Math.min(from, stream.pendingFrom);
    return from;
  }

  table({ pmt }: PmtOccurrence): void {
    const hasSubsets = pmt.streams.some(({ type }) => type === STREAM_TYPE.hevcSubset);
    refuseIf(hasSubsets && 'the stream already has temporal subsets; run layers merge first');
  }

  unitStart(pid: number): void {
    for (const plan of this.plans.values()) {
      const isChosen = plan.slice(1).some((layer) => layer.pid === pid);
      refuseIf(isChosen && `PID ${pid}, chosen for a temporal subset, turns out to be in use`);
    }
  }

  video(stream: VideoStream): VideoListener {
    const { multiplexer } = this.rewriter;
    /** PPSs that came in access units of a subset, which the base has to carry too. */
    let ppsForBase: Nal[] = [];
    const route = (accessUnit: TimedAccessUnit): (() => PidPacketizer) => {
      const plan = this.planFor(stream.pid, accessUnit);
      const pid = plan?.findLast(({ ids }) => ids.min <= accessUnit.temporalId)?.pid ?? stream.pid;
      const edits: NalEdit[] = audEdits(accessUnit);
      if (pid !== stream.pid)
        ppsForBase = [...ppsForBase, ...accessUnit.prefix.filter(({ kind }) => kind === 'PPS')].slice(-64);
      else if (ppsForBase.length > 0 && !accessUnit.partial) {
        const nal = accessUnit.prefix.find(({ kind }) => kind !== 'AUD') ?? accessUnit.firstSlice;
        edits.push({ nal, replace: false, units: ppsForBase.map(({ bytes }) => bytes) });
        ppsForBase = [];
      }
      // The cuts follow the new PES header, which is set once this returns.
      if (edits.length > 0)
        multiplexer.schedule(accessUnit.first.start, () => {
          for (const cut of splicesFor(edits)) multiplexer.cut(stream.pid, cut);
        });
      return () => {
        const editor = multiplexer.editorFor(pid);
        editor.rebuildsPes = true;
        return editor.packetizer;
      };
    };
    return rebuildPes(this.rewriter, stream, route, true);
  }

  end(): void {
    refuseIf(this.plans.size === 0 && 'the stream has no readable HEVC video with temporal sub-layers to split');
  }

  /** The PMT with an entry for each layer, and the facts that each is described by. */
  restructure(pmt: Pmt, facts: ProgramFacts): { pmt: Pmt; facts: ProgramFacts } {
    const layerFacts = new Map(facts);
    let layerIndex = 0;
    const streams = pmt.streams.flatMap((entry): PmtStream[] => {
      const plan = this.plans.get(entry.pid);
      const streamFacts = facts.get(entry.pid);
      if (!plan || !streamFacts?.format) return [entry];
      const stated = valueIn(entry.descriptors, hevcVideoDescriptor);
      return plan.map(({ pid, ids }, i) => {
        layerFacts.set(pid, { ...streamFacts, temporalIds: ids, still: streamFacts.still && i === 0 });
        const hierarchy = {
          type: i === 0 ? BASE_LAYER : TEMPORAL_SCALABILITY,
          layerIndex,
          embeddedLayerIndex: i === 0 ? 63 : layerIndex - 1,
          channel: layerIndex++,
        };
        // The stated level is that of the whole stream, so only the flags that we cannot derive carry over.
        const video = stated && { ...stated, ptl: { ...stated.ptl, levelIdc: 0 }, temporalIds: ids };
        const loop = withValue(i === 0 ? entry.descriptors : [], hierarchyDescriptor, hierarchy);
        const descriptors = withValue(loop, hevcVideoDescriptor, video);
        return i === 0 ? { ...entry, descriptors } : { type: STREAM_TYPE.hevcSubset, pid, descriptors };
      });
    });
    return { pmt: { ...pmt, streams }, facts: layerFacts };
  }

  /** The PIDs are chosen at the first SPS. The top subset takes whatever sub-layers a later SPS adds. */
  private planFor(pid: number, accessUnit: TimedAccessUnit): LayerPlan | undefined {
    const sps = accessUnit.format?.sps as HevcSps | undefined;
    if (!sps) return undefined;
    const top = sps.subLayers.length - 1;
    const known = this.plans.get(pid);
    if (known) {
      const { ids } = known[known.length - 1];
      ids.max = Math.max(ids.max, top);
      return known;
    }
    if (top === 0) return this.leaveWhole(pid);
    const firsts = [0, ...(this.at ?? [top])];
    const problem = `PID ${pid} has TemporalIds 0 to ${top}, so --at takes 1 to ${top}; for more, ${MORE_SUB_LAYERS}`;
    refuseIf(firsts[firsts.length - 1] > top && problem);
    const taken = [...this.plans.values()].flat().map((layer) => layer.pid);
    const plan = firsts.map((min, i) => {
      const layerPid = i === 0 ? pid : freePid(this.rewriter.demuxer, pid, taken);
      taken.push(layerPid);
      return { pid: layerPid, ids: { min, max: (firsts[i + 1] ?? top + 1) - 1 } };
    });
    this.plans.set(pid, plan);
    for (const layer of plan.slice(1)) {
      this.notifier.change('split', `PID ${pid}: moved TemporalId ${showIds(layer.ids)} to PID ${layer.pid}`, { pid });
    }
    return plan;
  }

  /** A stream with one sub-layer is refused, unless another of the multiplex can be split. */
  private leaveWhole(pid: number): undefined {
    this.singleLayered.add(pid);
    const pids = this.rewriter.demuxer.streams.keys();
    const noneSplits = this.plans.size === 0 && [...pids].every((other) => this.singleLayered.has(other));
    refuseIf(noneSplits && `PID ${pid} has one temporal sub-layer, so there is nothing to split; ${MORE_SUB_LAYERS}`);
    return undefined;
  }
}

export function createLayerSplitter(
  framing: Framing,
  options: SplitOptions,
  write: Write,
  notifier: Notifier,
): Consumer {
  const { limits, describe } = options;
  const rewriter = new Rewriter(framing, { limits, video: { reads: isHevc, depth: 'accessUnits' } }, write, notifier);
  rewriter.multiplexer.maxBacklog = MAX_BACKLOG_PACKETS * PAYLOAD_BYTES;
  const splitter = new Splitter(rewriter, options, notifier);
  const restructure = splitter.restructure.bind(splitter);
  const descriptors = new DescriptorWriter(rewriter.pmtEditor, { describe, restructure }, notifier);
  return rewriter.addPlanners(
    rewriter.pmtEditor,
    splitter,
    new PmtLookahead(rewriter.demuxer, rewriter.holdLimit, descriptors),
    new UnreadableStreamWarner(notifier, 'it is not split'),
  );
}
