/** H.265 7.4.2.4.4 and H.264 7.4.1.2.3: groups NAL units into access units, and reads what each one is. */
import type { BitReader } from '../bits/reader.ts';
import { attempt, HevcSignalError, ifReadable } from '../errors.ts';
import { readAvcSliceStart } from './avc/slice.ts';
import { hdrWcgIdcOf } from './dynamic-range.ts';
import { nextFormat, type VideoFormat } from './format.ts';
import { isCra, isIdr, readHevcSliceKind, readHevcSliceStart, readSliceReferences } from './hevc/slice.ts';
import { type Codec, isParameterSet, type Nal, PARAMETER_SETS } from './nal.ts';
import { type ActiveSets, ParameterSets, type Sps } from './parameter-sets.ts';
import { isIrapOf, type Picture, type Slice } from './picture.ts';
import { readSei, type Sei } from './sei.ts';
import { payloadReader } from './syntax.ts';

export interface PictureListener {
  /** Its first slice has been read. */
  begin?(picture: Picture): void;
  slice?(slice: Slice, picture: Picture): void;
  end?(picture: Picture): void;
  /** A NAL unit cannot be read. */
  problem?(message: string, nal: Nal): void;
}

export interface PictureReaderOptions {
  /** Read reference picture sets, for which slices must come with their whole header. */
  references?: boolean;
  /** The parameter sets of another reader, as a temporal subset uses those of its base. */
  sets?: ParameterSets;
  /** Slice data is encrypted: every call of `endPicture` closes one picture, and only NAL unit headers are trusted. */
  opaqueSlices?: boolean;
}

/** More NAL units than this ahead of one slice are not kept. */
const MAX_PREFIX = 512;

export class PictureReader {
  readonly codec: Codec;
  readonly sets: ParameterSets;
  /** The format of the latest picture. */
  format: VideoFormat | undefined;
  /** The SEI of a decoder configuration record, which holds for every picture. */
  declared: Sei = {};

  private readonly listener: PictureListener;
  private readonly options: PictureReaderOptions;
  private picture: Picture | undefined;
  private prefix: Nal[] = [];
  private midPicture = false;
  private afterLoss = false;
  private needsSequence = true;
  private stillMayFollow = false;
  /** The SEI read last and what it was read from, since encoders repeat theirs at every random access point. */
  private latestSei: { units: Nal[]; sps: Sps | undefined; declared: Sei; sei: Sei } | undefined;
  private sliceIntra: boolean | undefined;

  constructor(codec: Codec, listener: PictureListener, options: PictureReaderOptions = {}) {
    this.codec = codec;
    this.sets = options.sets ?? new ParameterSets(codec);
    this.listener = listener;
    this.options = options;
  }

  /** The first of the NAL units that wait for a slice to tell which access unit they belong to. */
  get pending(): Nal | undefined {
    return this.prefix[0];
  }

  /** Takes in the NAL units of a decoder configuration record. */
  configure(nals: readonly Nal[]): void {
    for (const nal of nals) this.addParameterSet(nal);
    this.declared = this.readSei(nals, {}, {});
  }

  push(nal: Nal): void {
    if (nal.kind === 'slice') this.pushSlice(nal);
    else if (nal.kind === 'rpu') this.sawRpu();
    else if (nal.kind === 'end') {
      this.needsSequence = true;
      this.stillMayFollow = true;
    } else if (nal.kind !== 'suffix') {
      if (nal.kind === 'delimiter') this.endPicture();
      if (this.prefix.length < MAX_PREFIX) this.prefix.push(nal);
      this.addParameterSet(nal);
    }
  }

  /** The access unit is known to be over, as at the end of a sample or of the stream. */
  endPicture(): void {
    this.close();
    this.prefix = [];
  }

  /** Bytes were lost, or the stream is joined in the middle. */
  interrupt(): void {
    this.endPicture();
    this.midPicture = true;
    this.afterLoss = true;
  }

  /** The container says that an access unit begins with the next NAL unit. */
  resume(): void {
    this.midPicture = false;
  }

  /** The format as far as it is known where there is no picture to go by. */
  formatWithoutPicture(): VideoFormat | undefined {
    const sps = this.sets.latestSps;
    return this.format ?? (sps && nextFormat(undefined, sps, this.readSei(this.prefix, {}, this.declared), true));
  }

  private addParameterSet(nal: Nal): void {
    const problem = isParameterSet(nal.kind) && this.sets.add(nal.kind, nal);
    if (problem) this.listener.problem?.(problem, nal);
  }

  private close(): void {
    const picture = this.picture;
    this.picture = undefined;
    if (picture) this.listener.end?.(picture);
  }

  private sawRpu(): void {
    if (!this.format || this.format.dolbyVision) return;
    this.format = { ...this.format, dolbyVision: true };
    if (this.picture?.provisional) this.picture.format = this.format;
  }

  private pushSlice(nal: Nal): void {
    if (this.options.opaqueSlices) {
      if (!this.picture) this.begin(nal, { ...this.sets.activate(0), SPS: this.sets.latestSps }, false);
      return;
    }
    const problem = attempt(() => this.readSlice(nal));
    if (problem instanceof HevcSignalError) this.listener.problem?.(problem.message, nal);
  }

  private readSlice(nal: Nal): void {
    const bits = payloadReader(this.codec, nal.bytes, 'slice header');
    const start = this.codec === 'hevc' ? readHevcSliceStart(bits, nal.type) : readAvcSliceStart(bits);
    const sets = this.sets.activate(start.ppsId);
    const { SPS, PPS } = sets;
    const hevc = SPS?.codec === 'hevc' && PPS?.codec === 'hevc';
    const kind = hevc ? ifReadable(() => readHevcSliceKind(bits, start.first, SPS, PPS)) : undefined;
    const intra = kind?.dependent ? this.sliceIntra : (kind?.intra ?? (start as Partial<Slice>).intra);
    const slice: Slice = { nal, intra, dependent: kind?.dependent, startsTile: kind?.startsTile };
    this.sliceIntra = slice.intra;
    if (start.first) this.begin(nal, sets, slice.intra === true, bits);
    else if (this.picture) {
      this.picture.intra &&= slice.intra === true;
      const later = this.picture.laterSets;
      if (later.length < MAX_PREFIX) later.push(...this.prefix.filter(({ kind }) => isParameterSet(kind)));
    }
    this.prefix = [];
    this.midPicture = false;
    if (this.picture) this.listener.slice?.(slice, this.picture);
  }

  private begin(firstSlice: Nal, sets: ActiveSets, intra: boolean, bits?: BitReader): void {
    this.close();
    const { codec, prefix } = this;
    const irap = isIrapOf(codec, firstSlice.type);
    const startsSequence = irap && (this.needsSequence || codec === 'avc' || !isCra(firstSlice.type));
    const first = prefix[0] ?? firstSlice;
    const sei = this.readSei(prefix, sets, this.declared);
    const previous = this.format;
    const sps = sets.PPS ? sets.SPS : this.sets.latestSps;
    const saysNothingNew = sei === this.declared && sps === previous?.sps && !startsSequence;
    if (!saysNothingNew) this.format = sps && nextFormat(previous, sps, sei, startsSequence);
    const missing = !sets.PPS ? 'PPS' : !sets.SPS ? 'SPS' : codec === 'hevc' && !sets.VPS ? 'VPS' : undefined;
    const mayBeStill = this.stillMayFollow && codec === 'hevc' && isIdr(firstSlice.type);
    const picture: Picture = {
      codec,
      first,
      prefix,
      firstSlice,
      laterSets: [],
      temporalId: firstSlice.temporalId,
      irap,
      startsSequence,
      intra: intra || irap,
      still: mayBeStill && PARAMETER_SETS.hevc.every((kind) => prefix.some((nal) => nal.kind === kind)),
      partial: this.midPicture && first.kind !== 'delimiter',
      afterLoss: this.afterLoss,
      marked: false,
      references: undefined,
      sets,
      missing: missing && !this.sets.unreadable.has(missing) ? missing : undefined,
      sei,
      format: this.format,
      provisional: this.format !== undefined && this.format.sps !== previous?.sps && rpuWouldMatter(this.format),
    };
    const { SPS, PPS } = sets;
    if (this.options.references && bits && SPS?.codec === 'hevc' && PPS?.codec === 'hevc') {
      picture.references = ifReadable(() => readSliceReferences(bits, firstSlice.type, SPS, PPS));
    }
    this.afterLoss = false;
    this.needsSequence &&= !irap;
    this.stillMayFollow = picture.still;
    this.prefix = [];
    this.picture = picture;
    this.listener.begin?.(picture);
  }

  private readSei(nals: readonly Nal[], { SPS }: ActiveSets, declared: Sei): Sei {
    const units = nals.filter(isSei);
    if (units.length === 0) return declared;
    const { latestSei: latest } = this;
    const repeats = latest?.sps === SPS && latest?.declared === declared && latest.units.length === units.length;
    if (repeats && units.every(({ bytes }, i) => bytes.equals(latest.units[i].bytes))) return latest.sei;
    const sei = { ...declared };
    this.latestSei = { units, sps: SPS, declared, sei };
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

function rpuWouldMatter(format: VideoFormat): boolean {
  return format.sps.codec === 'hevc' && hdrWcgIdcOf(format) !== hdrWcgIdcOf({ ...format, dolbyVision: true });
}
