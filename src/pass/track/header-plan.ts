/**
 * What a sample entry becomes under the edits of the rules, given the evidence of its samples. `fix` writes it. `check`
 * needs it too, since whether a sample or a manifest can be fixed depends on it.
 */

import { printableType } from '../../containers/mp4/read/box.ts';
import { precedesMedia, unknownBox } from '../../containers/mp4/read/file-offsets.ts';
import { presentationSizeOf } from '../../containers/mp4/read/headers.ts';
import type { Movie, Track } from '../../containers/mp4/read/movie.ts';
import { isEncrypted } from '../../containers/mp4/read/movie.ts';
import type { Dimensions, EntryEdit, SampleEntry } from '../../containers/mp4/read/sample-entry.ts';
import { editedEntry, lackingSets, outOfBandType } from '../../containers/mp4/read/sample-entry.ts';
import type { EntryFacts, Evidence } from '../../containers/mp4/rules/facts.ts';
import { outOfBandEntry } from '../../containers/mp4/rules/sample-entry.ts';
import type { Growth } from '../../containers/mp4/write/bit-rate-box.ts';
import type { EditedEntry } from '../../containers/mp4/write/movie-editor.ts';
import { changesLength } from '../../containers/mp4/write/movie-editor.ts';
import { withEditedUnits } from '../../media/record-edit.ts';
import { pixelAspectOfTrack } from '../../media/shown-size.ts';
import type { EntryEvidence, TrackEvidence } from '../../media/track-evidence.ts';
import { list } from '../../phrases.ts';
import type { RuleFix } from '../../rules/rule-set.ts';
import { applyFixes, type RuleSet } from '../../rules/rule-set.ts';
import { holdsSet, knownSpss, recordFromSamples, replacementOf } from '../../rules/track/evidence.ts';
import type { Target } from '../../targets/target.ts';
import type { AccessUnit } from '../../video/access-unit.ts';
import type { NalEdit } from '../../video/access-unit-edit.ts';
import { AccessUnitReader } from '../../video/access-unit-reader.ts';
import type { VideoFormat } from '../../video/format.ts';
import { statedFrameRate } from '../../video/format.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import type { Nal, ParameterSetKind } from '../../video/nal.ts';
import { parameterSetId, readableSpss } from '../../video/parameter-sets.ts';
import type { StreamSetting } from '../access-unit-fixer.ts';
import { fixAccessUnit } from '../access-unit-fixer.ts';
import type { ContainerFacts } from '../parameter-set-fixer.ts';
import { ParameterSetFixer } from '../parameter-set-fixer.ts';

export interface PlanSetting {
  target: Target;
  /** The sample entries are in a file that is only read. */
  separateInit?: boolean;
  /** The sample entries serve other samples too: in a live window, another Period or another Representation. */
  partOfTrack?: boolean;
}

export interface TrackSoFar {
  movie: Movie;
  track: Track;
  evidence: TrackEvidence;
  /** Whether more samples may come. */
  isPart: boolean;
}

/**
 * Why the rules may not edit the parameter sets. Those of the record have to stay equal to their copies in samples that
 * are encrypted, not at hand or `pinned`, and those in the samples to an init segment that is only read.
 */
export type Withheld = 'encrypted' | 'no samples' | 'separate init' | 'pinned';

const OUT_OF_BAND_RULE = outOfBandEntry.id;

export class EntryPlan implements EditedEntry {
  readonly track: Track;
  readonly entry: SampleEntry;
  readonly container: ContainerFacts;
  readonly evidence: Evidence;
  /** The entry and its parameter sets with only the edits that options ask for. This is what `check` looks at. */
  readonly requested: { entry: SampleEntry; recordSei: HdrSei; parameterSets: ParameterSetFixer };
  readonly parameterSets: ParameterSetFixer;
  readonly withheld: Withheld | undefined;
  /** Says what relies on the samples staying as they are, unless an option asks for them to change. */
  readonly pinned: string | undefined;
  /** Set where the same holds for the length of the movie box. */
  readonly keepsLength: string | undefined;
  /** The formats of its pictures, before any edit. */
  readonly formats: readonly VideoFormat[];
  readonly fixes: RuleFix<unknown>[] = [];
  fixed: SampleEntry;
  presentationSize: Dimensions | undefined;
  growth: Growth | undefined;
  /** Whether an edit is left out since the movie box `keepsLength`. */
  leavesEdits = false;
  private readonly soFar: TrackSoFar;
  private readonly setting: PlanSetting;
  private readonly rules: RuleSet;
  /** It goes on growing once the plan is made. */
  private readonly seen: EntryEvidence;
  /** The record of the output, as far as its parameter sets go. */
  private readonly written: SampleEntry;

  constructor(entry: SampleEntry, soFar: TrackSoFar, setting: PlanSetting) {
    const { movie, track, evidence: ofTrack } = soFar;
    const { target, separateInit } = setting;
    const { requests } = target;
    const rules = target.rulesToFix(entry.codec);
    this.soFar = soFar;
    this.setting = setting;
    this.rules = rules;
    this.track = track;
    this.entry = entry;
    this.fixed = entry;
    this.seen = ofTrack.of(track, entry);
    const shown = this.gatherEvidence();
    this.formats = shown.formats;

    const isAsked = target.relabelsMedia || (!entry.outOfBand && rules.rowOf(OUT_OF_BAND_RULE) !== undefined);
    const unknown = isAsked ? undefined : holderOfOffsets(movie);
    this.pinned = isAsked ? undefined : (ofTrack.counted ?? unknown);
    this.keepsLength = unknown && precedesMedia(movie) ? unknown : undefined;
    this.container = this.containerFacts();
    const requestedSets = new ParameterSetFixer(entry.codec, [requests], this.container);
    const allSets = new ParameterSetFixer(entry.codec, [requests, rules], this.container);
    const [format] = shown.formats;
    const editsRecord = entry.nals.some(
      ({ kind, bytes }) => !allSets.fix(kind, bytes, format).bytes.equals(requestedSets.fix(kind, bytes, format).bytes),
    );
    if (isEncrypted(track)) this.withheld = 'encrypted';
    else if (this.pinned) this.withheld = 'pinned';
    else if (editsRecord && !shown.hasPictures) this.withheld = 'no samples';
    else if (editsRecord && separateInit) this.withheld = 'separate init';
    this.parameterSets = this.withheld ? requestedSets : allSets;

    this.evidence = withFixedSets(shown, this.parameterSets, target);
    this.applyFixes(requests, { ...withFixedSets(shown, requestedSets, target), inBandSets: shown.inBandSets });
    this.requested = { entry: this.fixed, recordSei: recordSeiOf(this.fixed), parameterSets: requestedSets };
    this.makeEdits(() => rules.fixes('recordSets', { entry: this.fixed, openingSets: shown.openingSets }));
    this.fixRecordSets(format);
    const unedited = this.fixed;
    this.applyFixes(rules, this.evidence);
    this.written = separateInit ? unedited : this.fixed;
  }

  /** Whether it takes the parameter sets out of band. */
  get converts(): boolean {
    return !this.entry.outOfBand && this.fixed.outOfBand;
  }

  /** Why `fix` gives up, going by all samples so far: the entry is to hold the parameter sets, and cannot. */
  get refusal(): string | undefined {
    const { track, entry, converts, rules } = this;
    const isDue = converts || (!this.fixed.outOfBand && rules.rowOf(OUT_OF_BAND_RULE) !== undefined);
    const why = isDue && (converts ? this.whyApartFrom(this.written) : this.whyInBand(this.fixed, this.evidence));
    if (!why) return undefined;
    const remedy = `leave it as ${entry.type}${this.requested.entry.outOfBand ? '' : ` with --ignore ${OUT_OF_BAND_RULE}`}`;
    return `track ${track.id}: ${why}, so it cannot be ${outOfBandType(entry.type)}; ${remedy}`;
  }

  /** The facts for the rules on a sample entry, in any state of its editing. */
  factsOf(
    entry: SampleEntry,
    presentationSize = presentationSizeOf(this.track.tkhd),
    evidence = this.evidence,
  ): EntryFacts {
    const { track, evidence: ofTrack } = this.soFar;
    const others = track.entries.flatMap((other) => (other && other !== this.entry ? other : []));
    const otherSizes = others.flatMap((other) => [
      ...readableSpss(other.codec, other.nals),
      ...ofTrack.of(track, other).formats.map(({ sps }) => sps),
    ]);
    const staying = this.withheld === 'encrypted' || this.pinned || this.whyApartFrom(this.fixed);
    return {
      track,
      entry,
      evidence,
      presentationSize,
      sizes: evidence.formats.length > 0 ? knownSpss(entry, evidence) : [],
      otherSizes,
      keepsSets: evidence.inBandSets.length > 0 && Boolean(staying),
      whyInBand: entry.outOfBand || !this.rules.rowOf(OUT_OF_BAND_RULE) ? undefined : this.whyInBand(entry, evidence),
    };
  }

  /** The edits to an access unit. `setsAreCopies` is as the rules on a sample take it. */
  editsTo(
    accessUnit: AccessUnit,
    setsAreCopies: boolean,
    { inForce, report }: Pick<StreamSetting, 'inForce' | 'report'>,
  ): readonly NalEdit[] {
    const { fixed: entry, rules, parameterSets } = this;
    const { target, separateInit } = this.setting;
    const fixes = [
      ...rules.fixes('sample', { entry, accessUnit, setsAreCopies, separateInit }),
      ...rules.fixes('prefixSei', { accessUnit }),
    ];
    const { requests } = target;
    return fixAccessUnit(accessUnit, fixes, {
      requests,
      rules,
      parameterSets,
      outOfBand: entry.outOfBand,
      inForce,
      report,
    });
  }

  /** Whether it lets go of the parameter sets of an access unit, given that they are copies. */
  removes(accessUnit: AccessUnit): boolean {
    const facts = { entry: this.fixed, accessUnit, setsAreCopies: true, separateInit: this.setting.separateInit };
    return (
      this.withheld !== 'encrypted' &&
      !this.pinned &&
      this.rules.fixes('sample', facts).some(({ edit }) => edit.removeSets)
    );
  }

  /** Whether the record of the output has a parameter set, as that is written. */
  holds(set: Nal): boolean {
    return holdsSet(this.written, this.editedSet(set));
  }

  /**
   * Whether a sample so far has had another parameter set under an id of the record's. A decoder that has seen it needs
   * the copies in the other samples again, after a seek back.
   */
  hasRivalSets(): boolean {
    const { codec, nals } = this.written;
    const isRival = (set: Nal): boolean =>
      !this.holds(set) &&
      (parameterSetId(codec, set.kind as ParameterSetKind, set.bytes) === undefined ||
        replacementOf(codec, set, nals) !== undefined);
    return this.seen.hasMoreSets === true || this.seen.inBandSets.some(isRival);
  }

  private editedSet({ kind, bytes }: Nal): Buffer {
    return this.parameterSets.fix(kind, bytes, this.formats[0]).bytes;
  }

  /** Says so if a sample has a parameter set that this entry lacks. */
  private whyApartFrom(entry: SampleEntry): string | undefined {
    const { inBandSets, hasMoreSets } = this.seen;
    const apart = inBandSets.find((set) => !holdsSet(entry, this.editedSet(set))) ?? (hasMoreSets && inBandSets.at(-1));
    return apart && `sample ${apart.sample} has parameter sets that differ from the sample entry's`;
  }

  /** Why an entry that has its parameter sets in band cannot take them over. */
  private whyInBand(entry: SampleEntry, evidence: Evidence): string | undefined {
    const { track, evidence: ofTrack } = this.soFar;
    if (isEncrypted(track)) return 'the video is encrypted';
    const hasSamples = track.entries.some((other) => other && ofTrack.of(track, other).firstSets);
    if (this.setting.separateInit || !hasSamples) return 'its init segment and its samples are not fixed together';
    const type = outOfBandType(entry.type);
    const held = editedEntry(entry, { type, record: recordFromSamples(entry, evidence) ?? entry.record });
    const lacking = lackingSets(held);
    return (
      this.whyApartFrom(held) ?? (lacking.length > 0 ? `no ${list(lacking, 'or')} has been seen for it` : undefined)
    );
  }

  private gatherEvidence(): Evidence {
    const { entry, seen } = this;
    const { track, evidence: ofTrack, isPart } = this.soFar;
    const { target, separateInit, partOfTrack } = this.setting;
    const hasPictures = seen.firstSets !== undefined;
    const ofRecord = seen.formats.length > 0 ? undefined : recordReader(entry).formatWithoutAccessUnit();
    const formats = ofRecord ? [ofRecord] : [...seen.formats];
    const usualRate = seen.frameRate ?? (formats[0] && statedFrameRate(formats[0].sps));
    // A decoder goes back to the sets of the record whenever it starts on other samples, or returns from another entry.
    const opens = !separateInit && !partOfTrack && track.entries.length === 1;
    const staysInBand = !entry.outOfBand && target.sampleEntry !== 'hvc1' && !this.rules.rowOf(OUT_OF_BAND_RULE);
    return {
      formats,
      lacksFormats: seen.hasMoreFormats === true || (!hasPictures && staysInBand),
      isPart: isPart || !hasPictures || separateInit === true || partOfTrack === true,
      hasPictures,
      inBandSets: [...seen.inBandSets],
      openingSets: (opens && seen.firstSets) || [],
      frameRate: Math.max(usualRate ?? 0, target.rebuildsDolbyVision ? ofTrack.highestRate : 0) || undefined,
      colourIsGiven: target.requests.edits('format'),
      assertedSei: target.assertedSei(formats[0]),
    };
  }

  private containerFacts(): ContainerFacts {
    const { track, entry, formats } = this;
    const container = {
      pixelAspect: entry.pixelAspect ?? pixelAspectOfTrack(track, entry, formats[0]?.sps),
      unevenlySpaced: this.soFar.evidence.unevenlySpaced,
      hasFramePacking: formats.some(({ framePacking }) => framePacking),
    };
    // One record states the profile of all pictures, so either each SPS is relabelled or none.
    const trial = new ParameterSetFixer(entry.codec, [this.setting.target.requests, this.rules], container);
    const profiles = new Set(
      formats.length > 1 ? formats.map((format) => trial.fixedFormat(format).sps.profileIdc) : [],
    );
    return { ...container, keepsProfile: profiles.size > 1 };
  }

  private fixRecordSets(format: VideoFormat | undefined): void {
    const { record } = this.fixed;
    const fix = ({ kind, bytes }: Nal): Buffer => {
      const set = this.parameterSets.fix(kind, bytes, format);
      this.fixes.push(...set.fixes);
      return set.bytes;
    };
    if (record) this.fixed = editedEntry(this.fixed, { record: withEditedUnits(record, fix) });
  }

  private applyFixes(rules: RuleSet, evidence: Evidence): void {
    const offered = (): RuleFix<EntryEdit>[] => {
      const entry = this.fixed;
      const recordSei = recordSeiOf(entry);
      return [
        ...rules.fixes('sampleEntry', this.factsOf(entry, this.presentationSize, evidence)),
        ...evidence.formats.flatMap((format) => rules.fixes('entryFormat', { entry, evidence, format })),
        ...evidence.formats.flatMap((sei) => rules.fixes('sampleSei', { entry, evidence, sei, recordSei })),
      ].sort(typeFirst);
    };
    if (rules.edits('sampleEntry', 'entryFormat', 'sampleSei')) this.makeEdits(offered);
  }

  private makeEdits(offered: () => readonly RuleFix<EntryEdit>[]): void {
    const isAllowed = ({ edit }: RuleFix<EntryEdit>): boolean => {
      const movesMedia = this.keepsLength !== undefined && changesLength(this.entry, editedEntry(this.fixed, edit));
      this.leavesEdits ||= movesMedia;
      return !movesMedia;
    };
    const made = applyFixes(
      () => offered().filter(isAllowed),
      ({ edit }) => {
        this.fixed = editedEntry(this.fixed, edit);
        this.presentationSize = edit.presentationSize ?? this.presentationSize;
      },
    );
    this.fixes.push(...made);
  }
}

/** Says so if the movie box has a child that may point into the media. */
export function holderOfOffsets(movie: Movie): string | undefined {
  const box = unknownBox(movie);
  return box && `the unknown box '${printableType(box)}' in moov may hold offsets into the media`;
}

/** What the other rules want of a sample entry depends on its type. */
function typeFirst(a: RuleFix<EntryEdit>, b: RuleFix<EntryEdit>): number {
  return Number(b.edit.type !== undefined) - Number(a.edit.type !== undefined);
}

function recordReader({ codec, nals }: SampleEntry): AccessUnitReader {
  const reader = new AccessUnitReader(codec, {});
  reader.configure(nals);
  return reader;
}

export function recordSeiOf(entry: SampleEntry): HdrSei {
  return recordReader(entry).recordSei;
}

/** With the edits to the parameter sets, and the static HDR metadata that the options give. */
function withFixedSets(evidence: Evidence, fixer: ParameterSetFixer, target: Target): Evidence {
  const { formats, inBandSets } = evidence;
  return {
    ...evidence,
    formats: formats.map((format) => ({ ...fixer.fixedFormat(format), ...target.assertedSei(format) })),
    inBandSets: inBandSets.map((nal) => ({ ...nal, bytes: fixer.fix(nal.kind, nal.bytes, formats[0]).bytes })),
  };
}
