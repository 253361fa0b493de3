/** One reading of a Segment. It puts each track to the rules, and hands every element and edit to the writer, if there is one. */

import { Queue } from '../../bits/queue.ts';
import type { Pass } from '../../pass/pass.ts';
import type { TracksEvidence } from '../../pass/survey.ts';
import { list } from '../../phrases.ts';
import { REORDER_DEPTH } from './decode-times.ts';
import { type Cluster, REMUX, readCluster } from './read/cluster.ts';
import {
  childrenOf,
  dataOf,
  describeElement,
  type Element,
  elementError,
  hasRightChecksum,
  textIn,
  uintIn,
} from './read/element.ts';
import type { Head } from './read/head.ts';
import { elementName, ID, TOP_LEVEL } from './read/ids.ts';
import { topLevelAt } from './read/top-level.ts';
import { isVideoTrack, readTrackEntry, type TrackEntry } from './read/track-entry.ts';
import { MatroskaTrackPass } from './track-pass.ts';
import { damaged } from './write/element-edit.ts';
import type { SegmentWriter } from './write/segment-writer.ts';

/** A Cluster waits for later blocks of video behind no more elements than this. */
const MAX_WAITING = 256;
const MAX_VIDEO_TRACKS = 256;
/** Every edit rests on these, so `fix` always verifies their checksums. */
const INDEXES: readonly number[] = [ID.SeekHead, ID.Tracks, ID.Cues];

export class SegmentPass {
  /** The tracks of HEVC and H.264 by their number, with those that cannot be read. */
  readonly tracks = new Map<number, MatroskaTrackPass>();
  private readonly readable: MatroskaTrackPass[];
  private readonly pass: Pass;
  private readonly head: Head;
  private readonly known: TracksEvidence | undefined;
  private readonly tracksData: Buffer;
  /** Elements that have been read, and wait for the blocks that tell the decode times of theirs. */
  private readonly waiting = new Queue<Cluster>();
  private waitingBlocks = 0;
  private isOpen = false;

  constructor(pass: Pass, head: Head) {
    const { segment, timescale, isLive } = head;
    this.pass = pass;
    this.head = head;
    this.known = pass.settings.survey?.of(segment.start, undefined);
    this.tracksData = dataOf(head.tracks);
    if (head.tracks && hasRightChecksum(head.tracks) === false) pass.refuse(damaged(head.tracks));
    const entries = this.readEntries();
    const isReadOnce = isLive && (pass.writes ? !segment.input.isStored : pass.setting.isPiped === true);
    for (const entry of entries) {
      if (this.tracks.has(entry.number)) throw elementError(entry.element, 'has the TrackNumber of another');
      const { number, problem, element } = entry;
      if (!pass.writes)
        pass.findings.check('matroskaFrames', { number, problem }, { trackId: number, offset: element.start });
      pass.refuse(problem && `track ${number} cannot be read, as ${problem}`);
      const setting = { timescale, known: this.known, isReadOnce, hasSiblings: entries.length > 1 };
      this.tracks.set(number, new MatroskaTrackPass(pass, entry, setting));
    }
    this.readable = [...this.tracks.values()].filter(({ entry }) => !entry.problem);
  }

  /** Whether the duration that was asked for has been read. */
  get hasEnough(): boolean {
    if (this.pass.settings.duration === undefined) return false;
    return this.readable.length === 0 || this.readable.some(({ video }) => video.hasEnough);
  }

  /** Yields the offset that it has reached, or `undefined` while it waits for a pipe. Returns the offset after the Segment. */
  *run(writer?: SegmentWriter): Generator<number | undefined, number> {
    const { pass, head, tracks, waiting } = this;
    const { limits } = pass.settings;
    const isRead = { has: (number: number): boolean => tracks.get(number)?.entry.encrypted === false };
    let at = head.segment.dataStart;
    while (!this.hasEnough) {
      const element = yield* topLevelAt(head.segment, at, limits);
      if (!element) break;
      at = element.end;
      const item =
        element.id === ID.Cluster ? readCluster(element, isRead, limits) : { element, blocks: [], positions: [] };
      for (const { track, time } of item.blocks) tracks.get(track)?.times.add(time);
      this.waitingBlocks += item.blocks.length;
      waiting.push(item);
      while (this.isFirstDue) yield* this.takeFirst(writer);
      yield at;
    }
    while (waiting.length > 0) yield* this.takeFirst(writer);
    this.open();
    for (const track of tracks.values()) track.end();
    if (this.known && !pass.writes) this.known.isRead = true;
    return at;
  }

  /** Names each video track that is left as it is. */
  private readEntries(): TrackEntry[] {
    const { pass, head } = this;
    const isWebm = textIn(head.header, ID.DocType) === 'webm';
    const entries: TrackEntry[] = [];
    const others: string[] = [];
    for (const element of childrenOf(head.tracks, ID.TrackEntry)) {
      if (!isVideoTrack(element)) continue;
      if (entries.length + others.length === MAX_VIDEO_TRACKS)
        throw elementError(element, `follows ${MAX_VIDEO_TRACKS} others of video`);
      const entry = isWebm ? undefined : readTrackEntry(element, pass.settings.limits);
      if (entry) entries.push(entry);
      else {
        const trackId = uintIn(element, ID.TrackNumber);
        others.push(`track ${trackId} is ${textIn(element, ID.CodecID).slice(0, 64)}`);
        pass.addUnreadVideo({ trackId }, true);
      }
    }
    pass.hasOtherVideo ||= others.length > 0;
    const why = isWebm ? 'the file is WebM, which is not read' : 'only HEVC and H.264 are read';
    const outcome = pass.writes ? 'it is left as it is' : 'it is not checked';
    if (others.length > 0 && (entries.length === 0 || !pass.writes || pass.target.relabelsMedia))
      pass.unread.warning(entries.length > 0 ? 'other-codec' : 'no-video', `${list(others)}, and ${why}; ${outcome}`);
    else if (entries.length === 0) pass.unread.warning('no-video', `the file has no video track; ${outcome}`);
    return entries;
  }

  private get isFirstDue(): boolean {
    const { first, length } = this.waiting;
    if (!first) return false;
    return this.waitingBlocks - first.blocks.length >= REORDER_DEPTH * this.readable.length || length > MAX_WAITING;
  }

  /** Plans each TrackEntry from the blocks that wait. */
  private open(): void {
    if (this.isOpen) return;
    this.isOpen = true;
    const blocks = [...this.waiting].flatMap((item) => item.blocks);
    for (const [number, track] of this.tracks) track.open(blocks.filter((block) => block.track === number));
  }

  private *takeFirst(writer: SegmentWriter | undefined): Generator<number> {
    const { pass, tracks } = this;
    const { element, blocks } = this.waiting.first as Cluster;
    if (element.id === ID.Cluster) this.open();
    const item = this.waiting.shift() as Cluster;
    this.waitingBlocks -= blocks.length;
    if (this.hasEnough) return;
    const isDamaged = this.verify(element);
    const edits = [...tracks].flatMap(([number, track]) =>
      track.take(
        blocks.filter((block) => block.track === number),
        isDamaged,
      ),
    );
    pass.refuse(isDamaged && edits.length > 0 && damaged(element));
    if (writer) yield* writer.take(item, edits);
    else element.input.heldFrom = element.end;
  }

  /** Checks a child of the Segment, and returns whether its CRC-32 is seen to be wrong. */
  private verify(element: Element): boolean {
    const { pass, head } = this;
    const { id, start } = element;
    const isEdited = this.tracks.size > 0;
    if (isEdited && id === ID.Tracks && !dataOf(element).equals(this.tracksData))
      pass.refuse(`${describeElement(element)} differs from the first of its Segment; ${REMUX}`);
    pass.refuse(
      isEdited &&
        id === ID['CRC-32'] &&
        `${describeElement(head.segment)} has a CRC-32 of the whole, which is not renewed; ${REMUX}`,
    );
    const isChecked =
      !pass.writes && !this.known && TOP_LEVEL.includes(id) && pass.target.rules.checks('matroskaChecksum');
    const isNeeded = isEdited && INDEXES.includes(id);
    const isRight = isChecked || isNeeded ? hasRightChecksum(element) : undefined;
    if (isChecked && isRight !== undefined)
      pass.findings.check('matroskaChecksum', { name: elementName(id), isRight }, { offset: start });
    pass.refuse(isNeeded && isRight === false && damaged(element));
    return isRight === false;
  }
}
