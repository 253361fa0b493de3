/** H.265 7.4.2.4.4 and H.264 7.4.1.2.3: groups NAL units into access units, and reads their headers and SEI. */

import type { BitReader } from '../bits/reader.ts';
import { attempt, HevcSignalError, ifReadable } from '../errors.ts';
import { fastPathsOn } from '../fast-paths.ts';
import type { AccessUnit, Slice } from './access-unit.ts';
import { readAvcSliceStart } from './avc/slice.ts';
import type { Codec } from './codec.ts';
import { CODECS, isIrap } from './codec.ts';
import { ENHANCEMENT_LAYER_NAL, withRpu } from './dolby-vision.ts';
import { nextFormat, type VideoFormat } from './format.ts';
import { LayerSets } from './hevc/layer-sets.ts';
import { readHevcSliceKind, readHevcSliceStart, readSliceReferences } from './hevc/slice.ts';
import { isParameterSet, type Nal } from './nal.ts';
import { type ActiveSets, ParameterSets, type Sps } from './parameter-sets.ts';
import { readSei, type Sei } from './sei.ts';
import { payloadReader } from './syntax.ts';

export interface AccessUnitListener {
  /** Its first slice has been read. */
  begin?(accessUnit: AccessUnit): void;
  slice?(slice: Slice, accessUnit: AccessUnit): void;
  end?(accessUnit: AccessUnit): void;
  /** A NAL unit cannot be read. */
  problem?(message: string, nal: Nal): void;
}

export interface AccessUnitReaderOptions {
  /** Read reference picture sets, for which slices must come with their whole header. */
  references?: boolean;
  /** Another reader's parameter sets to share: an HEVC temporal video subset uses those of its base sub-bitstream. */
  sets?: ParameterSets;
  /** Slice data is encrypted: slice headers are not read, and only `endAccessUnit` or an AUD ends an access unit. */
  encryptedSlices?: boolean;
}

/** More NAL units than this ahead of one slice are not kept. */
const MAX_PREFIX_NALS = 512;

export class AccessUnitReader {
  readonly codec: Codec;
  readonly sets: ParameterSets;
  /** The format of the latest access unit. */
  format: VideoFormat | undefined;
  /** The SEI of a decoder configuration record (hvcC or avcC), which holds for every access unit. */
  recordSei: Sei = {};
  /** Whether the next access unit may lack its first NAL units. A container that knows where one begins clears it. */
  startMayBeLost = false;

  private readonly listener: AccessUnitListener;
  private readonly options: AccessUnitReaderOptions;
  private readonly layerSets: LayerSets;
  private accessUnit: AccessUnit | undefined;
  private prefix: Nal[] = [];
  /** Whether the latest NAL unit is the last of `prefix`. */
  private followsPrefix = false;
  private afterLoss = false;
  /** Whether the latest access unit has units of a Dolby Vision enhancement layer, which come ahead of its RPU. */
  private sawEnhancementLayer = false;
  /** At the start and after an end of sequence, the next IRAP picture starts a coded video sequence, even a CRA. */
  private awaitsIrap = true;
  /** H.222.0 2.1.103: a still picture follows an end of sequence or another still picture. */
  private stillMayFollow = false;
  /** The latest access unit, while it is a still picture unless another picture of its sequence follows. */
  private mayBeStill: AccessUnit | undefined;
  /** A fast path: encoders repeat their SEI at every RAP, so SEI with the last one's bytes is not parsed again. */
  private readonly reusesSei = fastPathsOn();
  /** The SEI parsed last, with all that the result depended on. */
  private latestSei: { units: Nal[]; sps: Sps | undefined; recordSei: Sei; sei: Sei } | undefined;
  /** A dependent slice segment has no slice_type, and takes that of the segment before it. */
  private previousSliceIntra: boolean | undefined;

  constructor(codec: Codec, listener: AccessUnitListener, options: AccessUnitReaderOptions = {}) {
    this.codec = codec;
    this.sets = options.sets ?? new ParameterSets(codec);
    this.layerSets = new LayerSets(this.sets);
    this.listener = listener;
    this.options = options;
  }

  /** The first NAL unit since the last slice. Only the next slice shows which access unit it belongs to. */
  get pending(): Nal | undefined {
    return this.prefix[0];
  }

  /** Takes in the NAL units of a decoder configuration record, and those of the record for the layers above 0. */
  configure(nals: readonly Nal[], layerNals: readonly Nal[] = []): void {
    for (const nal of nals) this.addParameterSet(nal);
    for (const nal of [...nals.filter(({ kind }) => kind === 'layerSet'), ...layerNals]) this.layerSets.add(nal);
    this.recordSei = this.readSei(nals, {}, {});
  }

  push(nal: Nal): void {
    if (nal.kind === 'slice') this.pushSlice(nal);
    else if (nal.kind === 'rpu') this.noteRpu(nal);
    else if (nal.kind === 'layerSlice') this.pushLayerSlice(nal);
    else if (nal.kind === 'layerSet') this.layerSets.add(nal);
    else if (nal.kind === 'end') {
      this.settleStill(true);
      this.awaitsIrap = true;
      this.stillMayFollow = true;
    } else if (nal.kind !== 'suffix') {
      if (nal.kind === 'AUD') this.delimit();
      if (this.prefix.length < MAX_PREFIX_NALS) this.prefix.push(nal);
      this.addParameterSet(nal);
    } else if (nal.type === ENHANCEMENT_LAYER_NAL) this.sawEnhancementLayer = true;
    this.followsPrefix = nal === this.prefix.at(-1);
  }

  /**
   * Parameter sets and SEI that come right ahead of an AUD have begun its access unit, so that AUD is late. Those that
   * slices of another layer have followed were for that layer, in the access unit before.
   */
  private delimit(): void {
    const { prefix } = this;
    const isLate =
      prefix.length > 0 &&
      (this.followsPrefix || !this.accessUnit) &&
      !this.startMayBeLost &&
      prefix.every(({ kind, whole }) => whole && kind !== 'AUD');
    if (isLate) this.close();
    else this.endAccessUnit();
  }

  /** Whether a parameter set is among the NAL units since the last slice. */
  get hasPendingSets(): boolean {
    return this.prefix.some(({ kind }) => isParameterSet(kind));
  }

  /** The access unit is known to be over, as at the end of a sample or of the stream. */
  endAccessUnit(): void {
    this.close();
    this.prefix = [];
  }

  /** Bytes were lost, or the stream is joined in the middle. */
  interrupt(): void {
    this.settleStill(false);
    this.endAccessUnit();
    this.startMayBeLost = true;
    this.afterLoss = true;
    this.layerSets.interrupt();
  }

  /** The format of the latest access unit; if there was none, what the SPS and SEI read so far give. */
  formatWithoutAccessUnit(): VideoFormat | undefined {
    const sps = this.sets.latestSps;
    return this.format ?? (sps && nextFormat(undefined, sps, this.readSei(this.prefix, {}, this.recordSei), true));
  }

  private addParameterSet(nal: Nal): void {
    const problem = isParameterSet(nal.kind) && this.sets.add(nal.kind, nal);
    if (problem) this.listener.problem?.(problem, nal);
  }

  private close(): void {
    const accessUnit = this.accessUnit;
    this.accessUnit = undefined;
    if (!accessUnit) return;
    accessUnit.layerSlice = this.layerSets.slice;
    this.listener.end?.(accessUnit);
  }

  private settleStill(still: boolean): void {
    if (!this.mayBeStill) return;
    this.mayBeStill.still = still;
    this.mayBeStill = undefined;
    this.stillMayFollow = still;
  }

  private noteRpu(nal: Nal): void {
    if (!this.format) return;
    const dolbyVision = withRpu(this.format.dolbyVision, nal.bytes, this.sawEnhancementLayer);
    if (dolbyVision === this.format.dolbyVision) return;
    this.format = { ...this.format, dolbyVision };
    if (this.accessUnit?.awaitsRpu) this.accessUnit.format = this.format;
  }

  private pushSlice(nal: Nal): void {
    if (this.options.encryptedSlices) {
      if (!this.accessUnit) this.begin(nal, { ...this.sets.activate(0), SPS: this.sets.latestSps }, false);
      return;
    }
    const problem = attempt(() => this.readSlice(nal));
    if (problem instanceof HevcSignalError) this.listener.problem?.(problem.message, nal);
  }

  /** Nothing is said of a layer where the base layer has no SPS either, or the start of the access unit may be lost. */
  private pushLayerSlice(nal: Nal): void {
    const isPartial = this.accessUnit?.partial ?? this.startMayBeLost;
    if (this.sets.latestSps && !isPartial && !this.options.encryptedSlices) this.layerSets.addSlice(nal);
  }

  private readSlice(nal: Nal): void {
    const bits = payloadReader(this.codec, nal.bytes, 'slice header');
    const start = this.codec === 'hevc' ? readHevcSliceStart(bits, nal.type) : readAvcSliceStart(bits);
    const sets = this.sets.activate(start.ppsId);
    const { SPS, PPS } = sets;
    const hevc = SPS?.codec === 'hevc' && PPS?.codec === 'hevc';
    const kind = hevc ? ifReadable(() => readHevcSliceKind(bits, start.first, SPS, PPS)) : undefined;
    const intra = kind?.dependent ? this.previousSliceIntra : (kind?.intra ?? (start as Partial<Slice>).intra);
    const slice: Slice = { nal, intra, dependent: kind?.dependent, startsTile: kind?.startsTile };
    this.previousSliceIntra = slice.intra;
    if (start.first) this.begin(nal, sets, slice.intra === true, bits);
    else if (this.accessUnit) {
      this.accessUnit.intra &&= slice.intra === true;
      const later = this.accessUnit.laterSets;
      if (later.length < MAX_PREFIX_NALS) later.push(...this.prefix.filter(({ kind }) => isParameterSet(kind)));
    }
    this.prefix = [];
    this.startMayBeLost = false;
    if (this.accessUnit) this.listener.slice?.(slice, this.accessUnit);
  }

  private begin(firstSlice: Nal, sets: ActiveSets, intra: boolean, bits?: BitReader): void {
    this.close();
    const { codec, prefix } = this;
    const { pictureType, parameterSets } = CODECS[codec];
    const picture = pictureType(firstSlice.type);
    const irap = isIrap(picture);
    const startsSequence = irap && (this.awaitsIrap || picture !== 'CRA');
    this.settleStill(startsSequence);
    const first = prefix[0] ?? firstSlice;
    const sei = this.readSei(prefix, sets, this.recordSei);
    const previous = this.format;
    const sps = sets.PPS ? sets.SPS : this.sets.latestSps;
    const keepsFormat = sei === this.recordSei && sps === previous?.sps && !startsSequence;
    // In-band SEI stays in force through access units that have none, rather than give way to the record's.
    if (!keepsFormat) this.format = sps && nextFormat(previous, sps, sei, startsSequence);
    const missing = parameterSets.findLast((kind) => !sets[kind]);
    const mayBeStill =
      this.stillMayFollow &&
      codec === 'hevc' &&
      picture === 'IDR' &&
      parameterSets.every((kind) => prefix.some((nal) => nal.kind === kind));
    const accessUnit: AccessUnit = {
      codec,
      first,
      prefix,
      firstSlice,
      laterSets: [],
      temporalId: firstSlice.temporalId,
      picture,
      irap,
      startsSequence,
      intra: intra || irap,
      still: mayBeStill ? undefined : false,
      partial: this.startMayBeLost && first.kind !== 'AUD',
      afterLoss: this.afterLoss,
      containerRap: false,
      references: undefined,
      layerSlice: undefined,
      sets,
      missing: missing && !this.sets.unreadable.has(missing) ? missing : undefined,
      sei,
      format: this.format,
      awaitsRpu: this.format?.sps.codec === 'hevc' && this.format.sps !== previous?.sps,
    };
    const { SPS, PPS } = sets;
    if (this.options.references && bits && SPS?.codec === 'hevc' && PPS?.codec === 'hevc') {
      accessUnit.references = ifReadable(() => readSliceReferences(bits, firstSlice.type, SPS, PPS));
    }
    this.sawEnhancementLayer = false;
    this.afterLoss = false;
    this.awaitsIrap &&= !irap;
    this.stillMayFollow = false;
    if (mayBeStill) this.mayBeStill = accessUnit;
    this.prefix = [];
    this.accessUnit = accessUnit;
    this.listener.begin?.(accessUnit);
  }

  private readSei(nals: readonly Nal[], { SPS }: ActiveSets, recordSei: Sei): Sei {
    const units = nals.filter(isSei);
    if (units.length === 0) return recordSei;
    const { latestSei: latest } = this;
    const repeats = latest?.sps === SPS && latest?.recordSei === recordSei && latest.units.length === units.length;
    if (repeats && units.every(({ bytes }, i) => bytes.equals(latest.units[i].bytes))) return latest.sei;
    const sei = { ...recordSei };
    if (this.reusesSei) this.latestSei = { units, sps: SPS, recordSei, sei };
    for (const nal of units) {
      const problem = attempt(() => readSei(this.codec, nal.bytes, sei, SPS?.codec === 'hevc' ? SPS : undefined));
      if (!(problem instanceof HevcSignalError)) continue;
      this.latestSei = undefined;
      if (nal.whole) this.listener.problem?.(problem.message, nal);
    }
    return sei;
  }
}

const isSei = ({ kind }: Nal): boolean => kind === 'SEI';
