/**
 * Writes the output. Each packet of the input is a slot, which is filled with that packet or with what edits have made
 * of it. Planners schedule actions at input offsets, and these run as their slot is reached.
 *
 * A PCR stays in its slot. Payload that no longer fits takes the place of null packets, or else is inserted between
 * slots, as soon as the transport buffer (TB) has room for it.
 */
import { copyInto, DISCARD, isEditable, type Write } from '../../../bits/bytes.ts';
import { Queue } from '../../../bits/queue.ts';
import { fastPathsOn } from '../../../fast-paths.ts';
import type { Framing } from '../packet/framing.ts';
import * as packet from '../packet/packet.ts';
import type { CbrDetector } from './cbr-detector.ts';
import type { DelayBuffer, Run } from './delay-buffer.ts';
import { type Cut, PayloadEditor, type SectionPieces, slotAdaptation } from './payload-editor.ts';
import { NO_PID, PidPacketizer } from './pid-packetizer.ts';
import { SlotWriter } from './slot-writer.ts';
import type { Slot, TbPacer } from './tb-pacer.ts';

interface Action {
  offset: number;
  run(): void;
  /**
   * Set if the action only replaces one PSI section by another: the new payload of the packet, or null if it is
   * unchanged. `editInPlace` may then write that and not call `run`.
   */
  payload?: Buffer | null;
}

const offsetOf = (action: Action): number => action.offset;

/** Bytes that may wait on one PID for room in TB. Beyond it they go out at once, and TB overflows. */
const MAX_PACED_BACKLOG = 8192 * packet.PAYLOAD_BYTES;

export class Multiplexer {
  /** Bytes that may wait on one PID for a null packet. Beyond it they are inserted, and the stream grows. */
  maxBacklog = 64 * packet.PAYLOAD_BYTES;
  /** Called when a CBR stream has to grow. */
  onGrowth: ((offset: number) => void) | undefined;
  /** Called when packets can wait no longer for room in TB. */
  onOverflow: ((offset: number) => void) | undefined;
  /** The offset of the first slot at which payload was added, dropped or moved to another packet. */
  movedFrom = Number.POSITIVE_INFINITY;

  private readonly framing: Framing;
  private readonly cbr: CbrDetector;
  private readonly pacer: TbPacer;
  private readonly writes: boolean;
  private readonly write: Write;
  private readonly out: SlotWriter;
  private readonly fastPaths = fastPathsOn();
  private readonly actions = new Queue<Action>();
  private readonly editors = new Map<number, PayloadEditor>();
  /** The editors that must see every packet of their PID: by PID, and as a list with those of PSI first. */
  private readonly activeByPid: (PayloadEditor | undefined)[] = new Array(packet.PID_COUNT).fill(undefined);
  private active: PayloadEditor[] = [];
  /** Whether nothing went out in the latest slot. In a CBR stream a null packet has to fill it. */
  private slotLeftEmpty = false;
  /** Whether any PID has a packet that waits for a slot. */
  private waiting = false;
  /** A packet to go in place of the next null packet. */
  private replacement: Buffer | undefined;
  /** The offset of the current slot. */
  private offset = 0;
  /** The offset of the latest slot that has been written, behind which a packet would be inserted. */
  private lastWritten = 0;
  /** Whether the backlog waits for room in TB, and the last slot after which TB had no room for an insertion. */
  private paced = false;
  private fullAfter: number | undefined;

  constructor(framing: Framing, cbr: CbrDetector, pacer: TbPacer, write: Write | undefined) {
    this.framing = framing;
    this.cbr = cbr;
    this.pacer = pacer;
    this.writes = write !== undefined;
    this.write = write ?? DISCARD.write;
    this.out = new SlotWriter(framing, this.write);
  }

  /** Schedules an action, to run ahead of the slot that holds `offset`. */
  schedule(offset: number, run: () => void): void {
    this.actions.insert({ offset, run, payload: undefined }, offsetOf);
  }

  /** Schedules a cut. Of two at one offset, a pure insertion comes first. */
  cut(pid: number, cut: Cut): void {
    this.schedule(cut.from, () => this.editorFor(pid).cuts.insert(cut, ({ from, to }) => from + (to > from ? 0.5 : 0)));
  }

  /**
   * Sets what the PSI packet at `offset` is to hold. If that is one whole section in place of another, `payload` is the
   * new payload, or null if it is unchanged.
   */
  setSections(pid: number, offset: number, sections: () => SectionPieces, payload?: Buffer | null): void {
    const run = (): void => {
      this.editorFor(pid, true).sections = sections();
    };
    this.actions.insert({ offset, run, payload }, offsetOf);
  }

  /** For use in an action: the editor of a PID, which from then on sees its packets until it is idle. */
  editorFor(pid: number, carriesSections = false): PayloadEditor {
    let editor = this.editors.get(pid);
    if (editor?.packetizer.carriesSections !== carriesSections) {
      editor = new PayloadEditor(new PidPacketizer(pid, carriesSections));
      this.editors.set(pid, editor);
    }
    if (this.activeByPid[pid] !== editor) {
      this.activeByPid[pid] = editor;
      this.active = carriesSections ? [editor, ...this.active] : [...this.active, editor];
    }
    return editor;
  }

  /** For use in an action: the editor of a PID, if it is active. */
  activeEditor(pid: number): PayloadEditor | undefined {
    return this.activeByPid[pid];
  }

  /** For use in an action: these PIDs send no more payload until the sections that wait on `psiPid` have gone out. */
  yieldToSections(psiPid: number, pids: readonly number[]): void {
    const psi = this.activeByPid[psiPid]?.packetizer;
    if (!psi || psi.backlog === 0) return;
    for (const { packetizer } of pids.map((pid) => this.editorFor(pid))) {
      // If the sections themselves wait for earlier video, that video must stay free to go, or the two would deadlock.
      if (psi.hasMark('after')) packetizer.follow(psi);
      else packetizer.yieldTo(psi);
    }
  }

  /** For use in an action: adds a section, behind any delayed access unit of `videoPid` that is wholly unsent. */
  addSection(psiPid: number, section: Buffer, videoPid: number): void {
    const psi = this.editorFor(psiPid, true);
    const video = this.activeByPid[videoPid]?.target;
    if (video && video.pid !== NO_PID && video.hasMark('start')) psi.packetizer.follow(video);
    psi.addSection(section);
  }

  /** The PIDs whose latest continuity_counter differs from the input's. */
  get renumberedPids(): number[] {
    return [...this.editors].flatMap(([pid, editor]) => (editor.counterShift > 0 ? pid : []));
  }

  /** Puts a new packet in place of the null packet at `offset`, or ahead of the packet there. */
  place(offset: number, bytes: Buffer, replacesNull: boolean): void {
    this.schedule(offset, () => {
      if (replacesNull) this.replacement = bytes;
      else {
        this.out.send(bytes);
        this.noteMove();
      }
    });
  }

  /** Writes what lies before `until`, or as much of it as can be decided. */
  writeUntil(delayBuffer: DelayBuffer, until: number): void {
    if (!this.insertBacklog()) return;
    for (let run = delayBuffer.first; run && run.base + run.from < until; run = delayBuffer.first) {
      if (run.junk) {
        const to = Math.min(run.to, until - run.base);
        this.write(run.bytes.subarray(run.from, to));
        run.from = to;
      } else this.writePackets(run, until);
      if (run.from < run.to) return;
      delayBuffer.shift();
      if (!this.insertBacklog()) return;
    }
  }

  /** Sends every backlog at the end of the stream, where inserted packets move no PCR and so keep the rate. */
  finish(): void {
    while (this.actions.length > 0) this.actions.shift()?.run();
    this.drain();
  }

  /** Writes a run up to `until`. While no editor is active, the fast path skips to the next action. */
  private writePackets(run: Run, until: number): void {
    const { size, prefix } = this.framing;
    const { base } = run;
    const slotOf = (offset: number): number => run.from + Math.floor((offset - base - run.from) / size) * size;
    const to = until >= base + run.to ? run.to : slotOf(until);
    const { bytes } = run;
    let unwritten = run.from;
    let at = this.fastPaths && this.writes && (run.kept || isEditable(bytes)) ? this.editInPlace(run, to) : run.from;
    let nextAction = Math.min(to, slotOf(this.actions.first?.offset ?? base + to));
    const flush = (): void => {
      if (at > unwritten) this.write(bytes.subarray(unwritten, at));
      unwritten = at;
    };
    while (at < to) {
      if (at < nextAction && this.active.length === 0 && this.fastPaths) {
        at = nextAction;
        continue;
      }
      const pid = packet.pidAt(bytes, at + prefix);
      const editor = this.activeByPid[pid];
      if (at < nextAction && !editor && !(pid === packet.NULL_PID && this.waiting)) {
        at += size;
        continue;
      }
      flush();
      const repacks =
        this.fastPaths && size === packet.PACKET_BYTES && at < nextAction && editor?.canRepack(bytes, at, base + at);
      const end = editor && repacks ? this.repackRun(editor, bytes, at, nextAction, base) : at;
      if (end === at && !this.writeSlot(bytes, at, base + at)) break;
      at = Math.max(end, at + size);
      this.offset = base + at - size;
      this.lastWritten = this.offset;
      unwritten = at;
      if (!this.insertBacklog()) break;
      this.deactivateIdleEditors(base + at);
      nextAction = Math.min(to, slotOf(this.actions.first?.offset ?? base + to));
    }
    flush();
    run.from = at;
  }

  /**
   * Fast path: while PMTs are the only edits, overwrites them in the input buffer, so that the run goes out in one
   * write. Returns the index it got to.
   */
  private editInPlace({ bytes, from, base }: Run, to: number): number {
    const { actions } = this;
    let done = from;
    if (this.active.length > 0 || this.framing.size !== packet.PACKET_BYTES) return done;
    for (let action = actions.first; action?.payload !== undefined; action = actions.first) {
      const at = action.offset - base;
      if (at < done || at >= to || (actions.at(1)?.offset ?? Infinity) < action.offset + packet.PACKET_BYTES) break;
      const editor = this.editors.get(packet.pidAt(bytes, at));
      if (!editor?.replacePayload(bytes, at, action.payload)) break;
      actions.shift();
      this.offset = action.offset;
      done = at + packet.PACKET_BYTES;
    }
    return done;
  }

  /**
   * Fast path: does for consecutive continuation packets what `writeSlot` would do for each, as long as they need no
   * pacing and hold no PES start. Returns the index it got to.
   */
  private repackRun(editor: PayloadEditor, bytes: Buffer, at: number, stop: number, base: number): number {
    const { target } = editor;
    const { blocked } = target;
    const sender = blocked ? this.active.find(({ packetizer }) => packetizer.ready)?.packetizer : target;
    if (!sender || target.carriesSections) return at;
    const needsRoom = editor.rebuildsPes || sender !== target || this.pacer.isAhead(target.pid);
    if (needsRoom && !(this.pacer.seek(base + at) && this.pacer.needsNoPacing(sender.pid))) return at;
    // While this PID is blocked another fills its slots, which must not run dry, nor this one pass `maxBacklog`.
    const spare = Math.min(sender.backlog - 1, this.maxBacklog - target.backlog);
    const filled = blocked ? Math.floor(spare / packet.PAYLOAD_BYTES) : Number.POSITIVE_INFINITY;
    const most = Math.min((stop - at) / packet.PACKET_BYTES, sender.unmarkedPackets, filled);
    if (most <= 0) return at;
    const packets = editor.repack(bytes, at, most, sender);
    this.write(packets);
    return at + packets.length;
  }

  /** Writes one slot. Returns false, and leaves the slot for later, if its content cannot be decided yet. */
  private writeSlot(bytes: Buffer, unit: number, offset: number): boolean {
    const { size, prefix } = this.framing;
    const at = unit + prefix;
    this.offset = offset;
    this.lastWritten = offset - size;
    this.out.copyFramingFrom(bytes, unit);
    while ((this.actions.first?.offset ?? Infinity) < offset + size) this.actions.shift()?.run();
    const pid = packet.pidAt(bytes, at);
    const editor = this.activeByPid[pid];
    const unreadable = bytes[at + 3] & packet.SCRAMBLED || bytes[at + 1] & packet.TRANSPORT_ERROR;
    if (editor && !editor.sections && !editor.duplicate && bytes[at + 1] & packet.UNIT_START)
      editor.target.unitEnded = true;
    if (!this.insertBacklog()) return false;
    const needsRoom = this.waiting || (editor !== undefined && (editor.rebuildsPes || this.pacer.isAhead(pid)));
    if (needsRoom && !this.pacer.seek(offset)) return false;
    if (editor && unreadable) this.drain();

    if (this.replacement) this.out.send(this.replacement);
    else if (editor) this.writeEditedSlot(editor, bytes, unit, offset);
    else if (pid !== packet.NULL_PID || !this.sendAnyReady('other')) this.write(bytes.subarray(unit, unit + size));
    this.replacement = undefined;
    return true;
  }

  private writeEditedSlot(editor: PayloadEditor, bytes: Buffer, unit: number, offset: number): void {
    const { size, prefix } = this.framing;
    const { pacer } = this;
    const at = unit + prefix;
    // A temporal layer may have a TB that drains more slowly than that of the whole stream.
    const slot = editor.rebuildsPes ? 'other' : 'own';
    const { pid } = bytes[at + 3] & packet.HAS_PAYLOAD ? editor.target : editor.packetizer;
    const counter = editor.tryPassThrough(bytes, at, offset + prefix, !pacer.allows(pid, slot));
    if (counter >= 0) pacer.sent(pid, slot);
    if (counter === (bytes[at + 3] & 15) && editor.target === editor.packetizer)
      this.write(bytes.subarray(unit, unit + size));
    else if (counter >= 0) {
      copyInto(this.out.packet, 0, bytes, at, at + packet.PACKET_BYTES);
      packet.readdress(this.out.packet, pid, counter);
      this.out.send();
    } else {
      editor.take(bytes, at, offset + prefix);
      const adaptation = slotAdaptation(bytes, at);
      const packetizer = this.activeByPid[editor.target.pid]?.packetizer;
      if (adaptation) this.send(editor.packetizer, slot, adaptation.flags, adaptation.fields);
      else if (packetizer && packetizer.backlog > 0 && !packetizer.blocked && this.hasRoom(packetizer, slot))
        this.send(packetizer, slot);
      else {
        this.slotLeftEmpty = !this.sendAnyReady('other');
        this.noteMove();
      }
    }
    editor.done();
  }

  private hasRoom(packetizer: PidPacketizer, slot: Slot): boolean {
    const allowed = this.pacer.allows(packetizer.pid, slot);
    this.paced ||= !allowed;
    return allowed;
  }

  /** Sends one packet. Without a `slot`, the pacer is not told of it. */
  private send(packetizer: PidPacketizer, slot?: Slot, flags?: number, fields?: Buffer): void {
    packetizer.writePacket(this.out.packet, flags, fields);
    this.out.send();
    if (slot) this.pacer.sent(packetizer.pid, slot);
  }

  /** Sends one packet of the first PID that has one ready. Without a `slot`, it does so even if TB has no room. */
  private sendAnyReady(slot?: Slot): boolean {
    const packetizer = this.active.find(
      ({ packetizer }) => packetizer.ready && (!slot || this.hasRoom(packetizer, slot)),
    )?.packetizer;
    if (packetizer) this.send(packetizer, slot);
    return packetizer !== undefined;
  }

  /** Sends every backlog at once. A PID that is blocked by another goes after it. */
  drain(): void {
    for (;;) {
      const packetizer = this.active.find(
        ({ packetizer }) => packetizer.backlog > 0 && !packetizer.blocked,
      )?.packetizer;
      if (!packetizer) return;
      this.send(packetizer);
    }
  }

  /**
   * Inserts the packets that cannot wait for a null packet. Returns false if that depends on input not read yet: on
   * whether the stream is CBR, or on the next PCR.
   */
  private insertBacklog(): boolean {
    let longest = 0;
    this.waiting = false;
    for (let i = 0; i < this.active.length; i++) {
      const { packetizer } = this.active[i];
      this.waiting ||= packetizer.backlog > 0 && (packetizer.blocked || packetizer.ready);
      longest = Math.max(longest, packetizer.backlog);
    }
    if (longest > 0) this.noteMove();
    this.paced &&= this.waiting;
    if (!this.waiting && !this.slotLeftEmpty) return true;
    const isCbr = this.cbr.isCbrAt(this.offset);
    if (isCbr === undefined) return false;
    if (this.slotLeftEmpty && isCbr) this.out.send(packet.NULL_PACKET);
    this.slotLeftEmpty = false;
    if (longest <= (this.paced ? MAX_PACED_BACKLOG : this.maxBacklog)) return isCbr || this.insertWhatFits();
    if (this.paced) this.onOverflow?.(this.offset);
    if (isCbr) this.onGrowth?.(this.offset);
    while (this.sendAnyReady());
    return true;
  }

  private insertWhatFits(): boolean {
    if (!this.waiting || this.fullAfter === this.lastWritten) return true;
    if (!this.pacer.seek(this.lastWritten)) return false;
    while (this.sendAnyReady('inserted'));
    if (this.active.some(({ packetizer }) => packetizer.ready)) this.fullAfter = this.lastWritten;
    return true;
  }

  private noteMove(): void {
    this.movedFrom = Math.min(this.movedFrom, this.offset);
  }

  private deactivateIdleEditors(offset: number): void {
    for (const editor of this.active) {
      if (editor.rebuildsPes || editor.cuts.length > 0 || !editor.idle(offset)) continue;
      if (this.pacer.isAhead(editor.packetizer.pid)) continue;
      editor.countersKnown = false;
      if (this.activeByPid[editor.packetizer.pid] === editor) this.activeByPid[editor.packetizer.pid] = undefined;
      this.active = this.active.filter((other) => other !== editor);
    }
  }
}
