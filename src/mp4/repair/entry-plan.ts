/** What a sample entry is to become, decided from its record and the first samples that use it. */
import { HevcSignalError } from '../../errors.ts';
import type { VideoFormat } from '../../video/format.ts';
import { FrameRateMeter } from '../../video/frame-rate.ts';
import { isParameterSet, type Nal, type ParameterSetKind } from '../../video/nal.ts';
import { parameterSetId, type Sps } from '../../video/parameter-sets.ts';
import type { Picture } from '../../video/picture.ts';
import { PictureReader } from '../../video/picture-reader.ts';
import type { HdrSei } from '../../video/sei.ts';
import { ParameterSetRepairer, type RepairPolicy } from '../../video/sps-repair.ts';
import { isEncrypted, type Track } from '../movie.ts';
import { isOutOfBand, lackingSets, readableSpss, type SampleEntry } from '../sample-entry.ts';
import type { VideoSample } from '../track-reader.ts';

export interface PlanOptions {
  policy: RepairPolicy;
  sampleEntry?: 'hvc1' | 'hev1';
  /** The sample entries are in a file that is not being rewritten. */
  separateInit?: boolean;
}

/**
 * Why the parameter sets do not get the repairs of TS 26.116. They have to stay equal to their copies in samples that
 * are encrypted or not at hand, or in an init segment that is only read.
 */
export type Withheld = 'encrypted' | 'no samples' | 'separate init';

export class EntryPlan {
  readonly entry: SampleEntry;
  readonly type: string;
  readonly outOfBand: boolean;
  readonly repairer: ParameterSetRepairer;
  /** What it would be, were nothing `withheld`. */
  readonly fullRepairer: ParameterSetRepairer;
  readonly withheld: Withheld | undefined;
  /** Whether there are pictures to go by, beside the record. */
  readonly hasPictures: boolean;
  /** The format of the first picture, as it is. */
  readonly usage: VideoFormat | undefined;
  /** The parameter sets for the record, repaired. */
  readonly sets: { kind: ParameterSetKind; bytes: Buffer }[];
  /** The repaired SPSs of the record and of the first samples. */
  readonly spss: Sps[];
  /** That of the first picture, repaired. */
  readonly format: VideoFormat | undefined;
  /** The HDR metadata of the first samples that the record has to take in. */
  readonly addedSei: HdrSei = {};
  /** Once a set that differs from the record's is in band, later copies of the record's are needed to undo it. */
  private diverged = false;

  constructor(track: Track, entry: SampleEntry, opening: readonly VideoSample[], options: PlanOptions) {
    this.entry = entry;
    this.type = plannedType(entry, options);
    this.outOfBand = isOutOfBand(this.type);

    const pictures = opening.flatMap((sample) => (sample.entry === entry ? sample.pictures : []));
    const record = new PictureReader(entry.codec, {});
    record.configure(entry.nals);
    const format = pictures.find((picture) => picture.format)?.format ?? record.formatWithoutPicture();
    const framePacking = format?.framePacking ?? false;
    this.usage = format;
    this.hasPictures = pictures.length > 0;

    const policy = policyFor(track, entry, opening, options.policy);
    const asserted = new ParameterSetRepairer(entry.codec, { colour: policy.colour });
    this.fullRepairer = new ParameterSetRepairer(entry.codec, policy);
    const changesRecord = entry.nals.some(
      ({ kind, bytes }) =>
        !this.fullRepairer.repair(kind, bytes, format).bytes.equals(asserted.repair(kind, bytes, format).bytes),
    );
    if (isEncrypted(track)) this.withheld = 'encrypted';
    else if (changesRecord && opening.length === 0) this.withheld = 'no samples';
    else if (changesRecord && options.separateInit) this.withheld = 'separate init';
    this.repairer = this.withheld ? asserted : this.fullRepairer;
    this.format = format && this.repairer.repairedFormat(format);

    const inBand = pictures.flatMap(setsOf);
    const rebuilds = !options.separateInit && (lackingSets(entry).length > 0 || (this.outOfBand && !entry.outOfBand));
    const sets = rebuilds ? firstOfEachId(entry, [...inBand, ...entry.nals]) : entry.nals;
    this.sets = sets.flatMap(({ kind, bytes }) =>
      isParameterSet(kind) ? { kind, bytes: this.repairer.repair(kind, bytes, format).bytes } : [],
    );
    this.spss = readableSpss(entry.codec, [...sets, ...inBand]).map((sps) =>
      this.repairer.repairedSps({ sps, framePacking }),
    );
    if (entry.codec === 'hevc' && this.outOfBand) {
      const first = <Kind extends keyof HdrSei>(kind: Kind): HdrSei[Kind] =>
        record.declared[kind] ? undefined : pictures.find(({ sei }) => sei[kind])?.sei[kind];
      this.addedSei = { masteringDisplay: first('masteringDisplay'), contentLight: first('contentLight') };
    }
  }

  /** Takes each picture in turn, and says whether its parameter sets can go because the record has them. */
  canDropSets(picture: Picture): boolean {
    const isCopy = (nal: Nal): boolean => {
      const { bytes } = this.repairer.repair(nal.kind, nal.bytes, picture.format);
      return this.sets.some((set) => sameUnit(set.bytes, bytes));
    };
    this.diverged ||= !setsOf(picture).every(isCopy);
    return this.outOfBand && !this.diverged;
  }
}

/** Some multiplexers leave the zero bytes of a byte stream at the end of a unit. */
function sameUnit(a: Buffer, b: Buffer): boolean {
  if (a[0] !== b[0]) return false;
  if (a.length === b.length) return a.equals(b);
  const length = Math.max(a.length, b.length);
  return Buffer.concat([a], length).equals(Buffer.concat([b], length));
}

export function setsOf({ prefix, laterSets }: Picture): Nal[] {
  return [...prefix.filter(({ kind }) => isParameterSet(kind)), ...laterSets];
}

function firstOfEachId({ codec }: SampleEntry, nals: readonly Nal[]): Nal[] {
  const byId = new Map<string, Nal>();
  for (const nal of nals) {
    const id = isParameterSet(nal.kind) ? parameterSetId(codec, nal.kind, nal.bytes) : undefined;
    if (id !== undefined && !byId.has(`${nal.kind}${id}`)) byId.set(`${nal.kind}${id}`, nal);
  }
  return [...byId.values()];
}

function plannedType(
  { type, codec, encrypted, dolbyVision }: SampleEntry,
  { sampleEntry, separateInit, policy }: PlanOptions,
): string {
  const refuse = (message: string): never => {
    throw new HevcSignalError('REFUSED', message);
  };
  if (encrypted && policy.colour)
    refuse('the video is encrypted, so --colour cannot rewrite it; fix it before it is encrypted');
  if (dolbyVision?.profile === 5 && policy.colour)
    refuse('the video is Dolby Vision profile 5, whose samples are in none of the colours of --colour; leave it out');
  if (sampleEntry === undefined || sampleEntry === type) return type;
  if (encrypted) refuse('the video is encrypted, so --sample-entry cannot rewrite it; fix it before it is encrypted');
  if (codec !== 'hevc' || !['hvc1', 'hev1'].includes(type))
    refuse(`--sample-entry converts between hvc1 and hev1, and the video is ${type}`);
  if (separateInit)
    refuse('--sample-entry has to change the init segment too; join it to the segments, or fix their manifest');
  return sampleEntry;
}

/** The container may know that samples are not square, and the first samples show whether the rate is constant. */
function policyFor(
  track: Track,
  entry: SampleEntry,
  opening: readonly VideoSample[],
  policy: RepairPolicy,
): RepairPolicy {
  const { conform } = policy;
  if (!conform) return policy;
  const meter = new FrameRateMeter<undefined>(track.timescale);
  for (const { decodeTime } of opening) meter.add(decodeTime, false, undefined);
  const square = !entry.pixelAspect || entry.pixelAspect[0] === entry.pixelAspect[1];
  return {
    ...policy,
    conform: { ...conform, constantRate: !meter.varies, squareSamples: square ? conform.squareSamples : () => false },
  };
}

/** The plans for every HEVC and AVC sample entry of a track. */
export function planTrack(
  track: Track,
  opening: readonly VideoSample[],
  options: PlanOptions,
): Map<SampleEntry, EntryPlan> {
  return new Map(
    track.entries.flatMap((entry) => (entry ? [[entry, new EntryPlan(track, entry, opening, options)] as const] : [])),
  );
}
