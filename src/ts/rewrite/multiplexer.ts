/**
 * The writer. It plays the input back slot by slot, and carries out the steps that the analysis has set at offsets.
 * A PCR stays in its slot. What no longer fits takes the place of null packets, or else is inserted, as soon as the
 * transport buffer (TB) has room for it.
 */
import { copyInto, isEditable, type Write } from '../../bits/bytes.ts';
import { Queue } from '../../bits/queue.ts';
import type { Framing } from '../framing.ts';
import * as packet from '../packet.ts';
import { Carrier, type Cut, type SectionPieces, slotAdaptation } from './carrier.ts';
import { Lane, STASHED } from './lane.ts';
import type { Padding } from './padding.ts';
import { SlotWriter } from './slot-writer.ts';
import type { Run, Tape } from './tape.ts';
import type { Slot, TbPacer } from './tb-pacer.ts';

interface Step {
  offset: number;
  run(): void;
  /** All that it does is to make this the payload of its packet, if that is plain and no other edit is under way. */
  payload?: Buffer | null;
}

const offsetOf = (step: Step): number => step.offset;

/** Bytes that may wait in a lane for room in TB. Beyond it they go out at once, and TB overflows. */
const MAX_PACED_BACKLOG = 8192 * packet.PAYLOAD_BYTES;

export class Multiplexer {
  /** Bytes that may wait in a lane for a null packet. Beyond it the stream grows after all. */
  maxBacklog = 64 * packet.PAYLOAD_BYTES;
  /** Told when a padded stream has to grow. */
  onGrowth: ((offset: number) => void) | undefined;
  /** Told when packets can wait no longer for room in TB. */
  onOverflow: ((offset: number) => void) | undefined;
  /** The offset of the first slot at which payload was added, dropped or moved to another packet. */
  movedFrom = Number.POSITIVE_INFINITY;

  private readonly framing: Framing;
  private readonly padding: Padding;
  private readonly pacer: TbPacer;
  private readonly write: Write;
  private readonly out: SlotWriter;
  private readonly steps = new Queue<Step>();
  private readonly carriers = new Map<number, Carrier>();
  /** The carriers that must see every packet of their PID: by PID, and as a list with the tables' first. */
  private readonly activeByPid: (Carrier | undefined)[] = new Array(packet.PID_COUNT).fill(undefined);
  private active: Carrier[] = [];
  /** Whether the latest slot was left empty; whether a lane is ready; a packet to go in place of the next null. */
  private vacant = false;
  private waiting = false;
  private replacement: Buffer | undefined;
  private offset = 0;
  /** The offset of the latest slot that is wholly played, behind which a packet would be inserted. */
  private played = 0;
  /** Whether TB has held back what waits now, and the slot behind which it last had no room for an insertion. */
  private paced = false;
  private fullAfter: number | undefined;

  constructor(framing: Framing, padding: Padding, pacer: TbPacer, write: Write) {
    this.framing = framing;
    this.padding = padding;
    this.pacer = pacer;
    this.write = write;
    this.out = new SlotWriter(framing, write);
  }

  /** Sets a step, to run ahead of the slot that holds `offset`. */
  at(offset: number, run: () => void): void {
    this.steps.insert({ offset, run, payload: undefined }, offsetOf);
  }

  cut(pid: number, cut: Cut): void {
    this.at(cut.from, () => this.carrier(pid).cuts.insert(cut, ({ from, to }) => from + (to > from ? 0.5 : 0)));
  }

  /**
   * Sets what the packet of a table's PID at `offset` is to hold. If that is one whole section in place of another,
   * `payload` is the payload that it makes, or null if it is unchanged.
   */
  carrySections(pid: number, offset: number, sections: () => SectionPieces, payload?: Buffer | null): void {
    const run = (): void => {
      this.carrier(pid, true).sections = sections();
    };
    this.steps.insert({ offset, run, payload }, offsetOf);
  }

  /** For use in a step: the carrier of a PID, which from then on sees its packets until it is idle. */
  carrier(pid: number, carriesSections = false): Carrier {
    let carrier = this.carriers.get(pid);
    if (carrier?.home.carriesSections !== carriesSections) {
      carrier = new Carrier(new Lane(pid, carriesSections));
      this.carriers.set(pid, carrier);
    }
    if (this.activeByPid[pid] !== carrier) {
      this.activeByPid[pid] = carrier;
      this.active = carriesSections ? [carrier, ...this.active] : [...this.active, carrier];
    }
    return carrier;
  }

  /** For use in a step: the carrier of a PID, if it is active. */
  activeCarrier(pid: number): Carrier | undefined {
    return this.activeByPid[pid];
  }

  /** For use in a step: these PIDs send no more payload until the sections that wait on `tablePid` have gone out. */
  yieldToSections(tablePid: number, pids: readonly number[]): void {
    const tables = this.activeByPid[tablePid]?.home;
    if (!tables || tables.backlog === 0) return;
    for (const { home } of pids.map((pid) => this.carrier(pid))) {
      // Where the sections wait for earlier video, that must stay free to go.
      if (tables.holds('after')) home.follow(tables);
      else home.yieldTo(tables);
    }
  }

  /** For use in a step: adds a section, behind any picture of `videoPid` that is late and has not begun to go out. */
  addSection(tablePid: number, section: Buffer, videoPid: number): void {
    const tables = this.carrier(tablePid, true);
    const video = this.activeByPid[videoPid]?.lane;
    if (video && video.pid !== STASHED && video.holds('start')) tables.home.follow(video);
    tables.addSection(section);
  }

  /** The PIDs whose latest continuity_counter differs from the input's. */
  get renumberedPids(): number[] {
    return [...this.carriers].flatMap(([pid, carrier]) => (carrier.counterShift > 0 ? pid : []));
  }

  /** Puts a packet of our own in place of the null packet at `offset`, or ahead of the packet there. */
  place(offset: number, bytes: Buffer, replacesNull: boolean): void {
    this.at(offset, () => {
      if (replacesNull) this.replacement = bytes;
      else {
        this.out.send(bytes);
        this.noteMove();
      }
    });
  }

  /** Writes what lies before `until`, or as much of it as can be decided. */
  play(tape: Tape, until: number): void {
    if (!this.spill()) return;
    for (let run = tape.first; run && run.base + run.from < until; run = tape.first) {
      if (run.junk) {
        this.write(run.bytes.subarray(run.from, run.to));
        run.from = run.to;
      } else this.playPackets(run, until);
      if (run.from < run.to) return;
      tape.shift();
      if (!this.spill()) return;
    }
  }

  /** Sends all that still waits. At the end it moves no PCR, so the rate is kept. */
  finish(): void {
    while (this.steps.length > 0) this.steps.shift()?.run();
    this.drain();
  }

  /** Between steps, while no carrier is active, it must not look at the packets. */
  private playPackets(run: Run, until: number): void {
    const { size, lead } = this.framing;
    const { base } = run;
    const slotOf = (offset: number): number => run.from + Math.floor((offset - base - run.from) / size) * size;
    const to = until >= base + run.to ? run.to : slotOf(until);
    const { bytes } = run;
    let unwritten = run.from;
    let at = run.kept || isEditable(bytes) ? this.editInPlace(run, to) : run.from;
    let nextStep = Math.min(to, slotOf(this.steps.first?.offset ?? base + to));
    const flush = (): void => {
      if (at > unwritten) this.write(bytes.subarray(unwritten, at));
      unwritten = at;
    };
    while (at < to) {
      if (at < nextStep && this.active.length === 0) {
        at = nextStep;
        continue;
      }
      const pid = packet.pidAt(bytes, at + lead);
      const carrier = this.activeByPid[pid];
      if (at < nextStep && !carrier && !(pid === packet.NULL_PID && this.waiting)) {
        at += size;
        continue;
      }
      flush();
      const bulk = size === packet.PACKET_BYTES && at < nextStep && carrier?.takesInBulk(bytes, at, base + at);
      const end = carrier && bulk ? this.playInBulk(carrier, bytes, at, nextStep, base) : at;
      if (end === at && !this.playSlot(bytes, at, base + at)) break;
      at = Math.max(end, at + size);
      this.offset = base + at - size;
      this.played = this.offset;
      unwritten = at;
      if (!this.spill()) break;
      this.retire(base + at);
      nextStep = Math.min(to, slotOf(this.steps.first?.offset ?? base + to));
    }
    flush();
    run.from = at;
  }

  /** The common case, in which tables are the only edits, leaves the run in one piece. Returns the index it got to. */
  private editInPlace({ bytes, from, base }: Run, to: number): number {
    const { steps } = this;
    let done = from;
    if (this.active.length > 0 || this.framing.size !== packet.PACKET_BYTES) return done;
    for (let step = steps.first; step?.payload !== undefined; step = steps.first) {
      const at = step.offset - base;
      if (at < done || at >= to || (steps.at(1)?.offset ?? Infinity) < step.offset + packet.PACKET_BYTES) break;
      const carrier = this.carriers.get(packet.pidAt(bytes, at));
      if (!carrier?.replacePayload(bytes, at, step.payload)) break;
      steps.shift();
      this.offset = step.offset;
      done = at + packet.PACKET_BYTES;
    }
    return done;
  }

  /** Does for plain packets in a row what `playSlot` would do for each, if that is simple. Returns the index it got to. */
  private playInBulk(carrier: Carrier, bytes: Buffer, at: number, stop: number, base: number): number {
    const { lane } = carrier;
    const { blocked } = lane;
    const sender = blocked ? this.active.find(({ home }) => home.ready)?.home : lane;
    if (!sender || lane.carriesSections) return at;
    const needsRoom = carrier.reframes || sender !== lane || this.pacer.isAhead(lane.pid);
    if (needsRoom && !(this.pacer.reach(base + at) && this.pacer.isFree(sender.pid))) return at;
    // While another lane takes the slots, it must not run dry, nor this one overflow.
    const spare = Math.min(sender.backlog - 1, this.maxBacklog - lane.backlog);
    const filled = blocked ? Math.floor(spare / packet.PAYLOAD_BYTES) : Number.POSITIVE_INFINITY;
    const most = Math.min((stop - at) / packet.PACKET_BYTES, sender.unmarkedPackets, filled);
    if (most <= 0) return at;
    const packets = carrier.takeInBulk(bytes, at, most, sender);
    this.write(packets);
    return at + packets.length;
  }

  /** Returns false, having left the slot for later, if it cannot be decided yet. */
  private playSlot(bytes: Buffer, unit: number, offset: number): boolean {
    const { size, lead } = this.framing;
    const at = unit + lead;
    this.offset = offset;
    this.played = offset - size;
    this.out.imitate(bytes, unit);
    while ((this.steps.first?.offset ?? Infinity) < offset + size) this.steps.shift()?.run();
    const pid = packet.pidAt(bytes, at);
    const carrier = this.activeByPid[pid];
    const opaque = bytes[at + 3] & packet.SCRAMBLED || bytes[at + 1] & packet.TRANSPORT_ERROR;
    if (carrier && !carrier.sections && !carrier.duplicate && bytes[at + 1] & packet.UNIT_START)
      carrier.lane.closed = true;
    if (!this.spill()) return false;
    const needsRoom = this.waiting || (carrier !== undefined && (carrier.reframes || this.pacer.isAhead(pid)));
    if (needsRoom && !this.pacer.reach(offset)) return false;
    if (carrier && opaque) this.drain();

    if (this.replacement) this.out.send(this.replacement);
    else if (carrier) this.playCarried(carrier, bytes, unit, offset);
    else if (pid !== packet.NULL_PID || !this.sendAnyReady('other')) this.write(bytes.subarray(unit, unit + size));
    this.replacement = undefined;
    return true;
  }

  private playCarried(carrier: Carrier, bytes: Buffer, unit: number, offset: number): void {
    const { size, lead } = this.framing;
    const { pacer } = this;
    const at = unit + lead;
    // A temporal layer may have a TB that drains more slowly than that of the whole stream.
    const slot = carrier.reframes ? 'other' : 'own';
    const { pid } = bytes[at + 3] & packet.HAS_PAYLOAD ? carrier.lane : carrier.home;
    const counter = carrier.pass(bytes, at, offset + lead, !pacer.allows(pid, slot));
    if (counter >= 0) pacer.sent(pid, slot);
    if (counter === (bytes[at + 3] & 15) && carrier.lane === carrier.home)
      this.write(bytes.subarray(unit, unit + size));
    else if (counter >= 0) {
      copyInto(this.out.packet, 0, bytes, at, at + packet.PACKET_BYTES);
      packet.readdress(this.out.packet, pid, counter);
      this.out.send();
    } else {
      carrier.take(bytes, at, offset + lead);
      const bound = slotAdaptation(bytes, at);
      const lane = this.activeByPid[carrier.lane.pid]?.home;
      if (bound) this.send(carrier.home, slot, bound.flags, bound.fields);
      else if (lane && lane.backlog > 0 && !lane.blocked && this.hasRoom(lane, slot)) this.send(lane, slot);
      else {
        this.vacant = !this.sendAnyReady('other');
        this.noteMove();
      }
    }
    carrier.done();
  }

  private hasRoom(lane: Lane, slot: Slot): boolean {
    const allowed = this.pacer.allows(lane.pid, slot);
    this.paced ||= !allowed;
    return allowed;
  }

  /** Without a `slot`, TB is not followed. */
  private send(lane: Lane, slot?: Slot, flags?: number, fields?: Buffer): void {
    lane.writePacket(this.out.packet, flags, fields);
    this.out.send();
    if (slot) this.pacer.sent(lane.pid, slot);
  }

  /** Without a `slot`, TB is not asked. */
  private sendAnyReady(slot?: Slot): boolean {
    const lane = this.active.find(({ home }) => home.ready && (!slot || this.hasRoom(home, slot)))?.home;
    if (lane) this.send(lane, slot);
    return lane !== undefined;
  }

  /** Sends all that waits, in the order that the lanes' waiting for each other gives. */
  private drain(): void {
    for (;;) {
      const lane = this.active.find(({ home }) => home.backlog > 0 && !home.blocked)?.home;
      if (!lane) return;
      this.send(lane);
    }
  }

  /** Inserts the packets that cannot wait for a null. Returns false if it is too soon to tell which those are. */
  private spill(): boolean {
    let longest = 0;
    this.waiting = false;
    for (let i = 0; i < this.active.length; i++) {
      const { home } = this.active[i];
      this.waiting ||= home.backlog > 0 && (home.blocked || home.ready);
      longest = Math.max(longest, home.backlog);
    }
    if (longest > 0) this.noteMove();
    this.paced &&= this.waiting;
    if (!this.waiting && !this.vacant) return true;
    const padded = this.padding.at(this.offset);
    if (padded === undefined) return false;
    if (this.vacant && padded) this.out.send(packet.NULL_PACKET);
    this.vacant = false;
    if (longest <= (this.paced ? MAX_PACED_BACKLOG : this.maxBacklog)) return padded || this.insertWhatFits();
    if (this.paced) this.onOverflow?.(this.offset);
    if (padded) this.onGrowth?.(this.offset);
    while (this.sendAnyReady());
    return true;
  }

  private insertWhatFits(): boolean {
    if (!this.waiting || this.fullAfter === this.played) return true;
    if (!this.pacer.reach(this.played)) return false;
    while (this.sendAnyReady('inserted'));
    if (this.active.some(({ home }) => home.ready)) this.fullAfter = this.played;
    return true;
  }

  private noteMove(): void {
    this.movedFrom = Math.min(this.movedFrom, this.offset);
  }

  private retire(offset: number): void {
    for (const carrier of this.active) {
      if (carrier.reframes || carrier.cuts.length > 0 || !carrier.idle(offset)) continue;
      if (this.pacer.isAhead(carrier.home.pid)) continue;
      carrier.engaged = false;
      if (this.activeByPid[carrier.home.pid] === carrier) this.activeByPid[carrier.home.pid] = undefined;
      this.active = this.active.filter((other) => other !== carrier);
    }
  }
}
