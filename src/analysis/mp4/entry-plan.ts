/**
 * What a sample entry becomes under the edits of the rules, given the first fragment. `fix` writes it. `check` needs it
 * too, since whether a sample or a manifest can be fixed depends on it.
 */

import type { Place } from '../../events.ts';
import { isTrueColour } from '../../mp4/colour-box.ts';
import { presentationSizeOf } from '../../mp4/headers.ts';
import { isEncrypted, type Track } from '../../mp4/movie.ts';
import { withEditedUnits } from '../../mp4/record-edit.ts';
import { type Dimensions, type EntryEdit, editedEntry, isOutOfBand, type SampleEntry } from '../../mp4/sample-entry.ts';
import type { VideoSample } from '../../mp4/track-reader.ts';
import type { EditedEntry } from '../../mp4/write/movie-editor.ts';
import type { FirstSamples } from '../../rules/mp4/facts.ts';
import { knownSpss, largestSize, otherSpss } from '../../rules/mp4/first-samples.ts';
import { applyFixes, type RuleFix, type RuleSet } from '../../targets/rule-set.ts';
import type { Target } from '../../targets/target.ts';
import type { AccessUnit } from '../../video/access-unit.ts';
import type { NalEdit } from '../../video/access-unit-edit.ts';
import { AccessUnitReader } from '../../video/access-unit-reader.ts';
import type { VideoFormat } from '../../video/format.ts';
import { statedFrameRate } from '../../video/format.ts';
import { FrameRateMeter, usualRate } from '../../video/frame-rate.ts';
import type { HdrSei } from '../../video/hdr-metadata.ts';
import { setsOf } from '../../video/in-band-sets.ts';
import type { Nal } from '../../video/nal.ts';
import { isParameterSet, sameUnit } from '../../video/nal.ts';
import type { StreamSetting } from '../access-unit-fixer.ts';
import { fixAccessUnit } from '../access-unit-fixer.ts';
import { type ContainerFacts, ParameterSetFixer } from '../parameter-set-fixer.ts';

export interface PlanSetting {
  target: Target;
  /** The sample entries are in a file that is only read. */
  separateInit?: boolean;
  /** The sample entries serve other samples too: in a live window, another Period or another Representation. */
  partOfTrack?: boolean;
}

/**
 * Why the rules may not edit the parameter sets. Those of the record have to stay equal to their copies in samples that
 * are encrypted or not at hand, and those in the samples to an init segment that is only read.
 */
export type Withheld = 'encrypted' | 'no samples' | 'separate init';

export class EntryPlan implements EditedEntry {
  readonly track: Track;
  readonly entry: SampleEntry;
  readonly container: ContainerFacts;
  readonly first: FirstSamples;
  /** The entry and its parameter sets with only the edits that options ask for. This is what `check` looks at. */
  readonly requested: { entry: SampleEntry; recordSei: HdrSei; parameterSets: ParameterSetFixer };
  readonly parameterSets: ParameterSetFixer;
  /** The static HDR metadata that the options give its video. */
  readonly assertedSei: HdrSei | undefined;
  readonly withheld: Withheld | undefined;
  fixes: RuleFix<unknown>[] = [];
  fixed: SampleEntry;
  presentationSize: Dimensions | undefined;
  /** Whether it gains no colr box, since its samples differ in colour. */
  colourChanges = false;
  private readonly rules: RuleSet;
  private readonly requests: RuleSet;
  /** The parameter sets that the record of the output has. */
  private readonly recordSets: readonly Nal[];
  /** Once a set that differs from the record's is in band, later copies of the record's are needed to undo it. */
  private diverged = false;
  private suitedFormat: VideoFormat | undefined;

  constructor(
    track: Track,
    entry: SampleEntry,
    samples: readonly VideoSample[],
    { target, separateInit, partOfTrack }: PlanSetting,
  ) {
    const { requests } = target;
    const rules = target.rulesToFix(entry.codec);
    const accessUnits = samples.flatMap((sample) => (sample.entry === entry ? sample.accessUnits : []));
    // A decoder goes back to the sets of the record whenever it starts on other samples, or returns from another entry.
    const opens = accessUnits.length > 0 && !separateInit && !partOfTrack && track.entries.length === 1;
    const openingSets = opens ? accessUnits[0].prefix.filter(({ kind, whole }) => whole && isParameterSet(kind)) : [];
    const mayMoveSets = accessUnits.length > 0 && !separateInit && !isEncrypted(track);
    const shown = firstSamplesOf(entry, accessUnits, requests.edits('format'));
    const assertedSei = target.assertedSei(shown.format);
    const frameRate =
      usualRate(
        samples.flatMap((own) => (own.entry === entry ? own.sample.duration : [])),
        track.timescale,
      ) ??
      (shown.format && statedFrameRate(shown.format.sps));
    const first = { ...shown, sei: { ...shown.sei, ...assertedSei }, frameRate, openingSets, mayMoveSets };
    this.assertedSei = assertedSei;
    this.requests = requests;
    this.rules = rules;
    this.track = track;
    this.entry = entry;
    this.fixed = entry;
    this.container = { pixelAspect: entry.pixelAspect, unevenlySpaced: isUneven(track, samples) };

    const requestedSets = new ParameterSetFixer(entry.codec, [requests], this.container);
    const allSets = new ParameterSetFixer(entry.codec, [requests, rules], this.container);
    const editsRecord = entry.nals.some(
      ({ kind, bytes }) =>
        !allSets.fix(kind, bytes, first.format).bytes.equals(requestedSets.fix(kind, bytes, first.format).bytes),
    );
    if (isEncrypted(track)) this.withheld = 'encrypted';
    else if (editsRecord && samples.length === 0) this.withheld = 'no samples';
    else if (editsRecord && separateInit) this.withheld = 'separate init';
    this.parameterSets = this.withheld ? requestedSets : allSets;

    this.applyFixes(requests, { ...first, format: first.format && requestedSets.fixedFormat(first.format) }, []);
    this.requested = { entry: this.fixed, recordSei: recordReader(this.fixed).recordSei, parameterSets: requestedSets };
    this.makeEdits(() => rules.fixes('recordSets', { entry: this.fixed, openingSets }));
    this.fixRecordSets(first.format);
    const unedited = this.fixed.nals;
    this.first = withFixedSets(first, this.parameterSets);
    this.applyFixes(
      rules,
      this.first,
      [...new Set(accessUnits.map(({ sei }) => sei))].map((sei) => ({ ...sei, ...assertedSei })),
    );
    this.recordSets = separateInit ? unedited : this.fixed.nals;
  }

  /** The edits to an access unit. `setsAreCopies` is what the method of that name gave for it. */
  editsTo(
    accessUnit: AccessUnit,
    setsAreCopies: boolean,
    { inForce, report }: Pick<StreamSetting, 'inForce' | 'report'>,
  ): readonly NalEdit[] {
    const { fixed: entry, requests, rules, parameterSets } = this;
    const fixes = [
      ...rules.fixes('sample', { entry, accessUnit, setsAreCopies }),
      ...rules.fixes('prefixSei', { accessUnit }),
    ];
    return fixAccessUnit(accessUnit, fixes, {
      requests,
      rules,
      parameterSets,
      outOfBand: entry.outOfBand,
      inForce,
      report,
    });
  }

  /** Takes each access unit in turn, and says whether all parameter sets so far are copies of the record's. */
  setsAreCopies(accessUnit: AccessUnit): boolean {
    const isCopy = (nal: Nal): boolean => {
      const { bytes } = this.parameterSets.fix(nal.kind, nal.bytes, accessUnit.format);
      return this.recordSets.some((set) => sameUnit(set.bytes, bytes));
    };
    this.diverged ||= !setsOf(accessUnit).every(isCopy);
    return !this.diverged;
  }

  /** Whether the entry is to gain a colr box that is untrue of this access unit. */
  addsUntrueColour({ format }: AccessUnit): boolean {
    const { colour, quickTime } = this.fixed;
    if (this.entry.colour || !colour || !format || format === this.suitedFormat) return false;
    if (!isTrueColour(colour, this.parameterSets.fixedFormat(format), quickTime)) return true;
    this.suitedFormat = format;
    return false;
  }

  /** Listed samples are all read before the movie box is written, so their entry can still do without that box. */
  leaveColourOut(): void {
    const { colour } = this.fixed;
    this.colourChanges = true;
    this.fixed = { ...this.fixed, colour: undefined };
    this.fixes = this.fixes.filter(({ edit }) => (edit as EntryEdit).colour !== colour);
  }

  /** Why `fix` gives up on a sample whose parameter sets are no copies, if it does: it has itself moved them out of band. */
  refusalOfOtherSets({ trackId, sample }: Place): string | undefined {
    const { entry, fixed, fixes } = this;
    if (entry.outOfBand || !fixed.outOfBand) return undefined;
    const { rule } = fixes.find(({ edit }) => isOutOfBand((edit as EntryEdit).type ?? entry.type)) as RuleFix<unknown>;
    const remedy = `leave it as ${entry.type}${this.requested.entry.outOfBand ? '' : ` with --ignore ${rule}`}`;
    return `track ${trackId}: sample ${sample} has parameter sets that differ from the sample entry's, so it cannot be ${fixed.type}; ${remedy}`;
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

  private applyFixes(rules: RuleSet, first: FirstSamples, seis: readonly HdrSei[]): void {
    const { track } = this;
    const { format } = first;
    const offered = (): RuleFix<EntryEdit>[] => {
      const entry = this.fixed;
      const presentationSize = this.presentationSize ?? presentationSizeOf(track.tkhd);
      const spss = knownSpss(entry, first);
      const sizes = { largest: largestSize(spss), largestOfTrack: largestSize([...spss, ...otherSpss(track, entry)]) };
      const { recordSei } = recordReader(entry);
      return [
        ...rules.fixes('sampleEntry', { track, entry, first, presentationSize, ...sizes }),
        ...(format ? rules.fixes('entryFormat', { entry, first, format, fixedFormat: format }) : []),
        ...seis.flatMap((sei) => rules.fixes('sampleSei', { entry, first, sei, recordSei })),
      ].sort(typeFirst);
    };
    if (rules.edits('sampleEntry', 'entryFormat', 'sampleSei')) this.makeEdits(offered);
  }

  private makeEdits(offered: () => readonly RuleFix<EntryEdit>[]): void {
    const made = applyFixes(offered, ({ edit }) => {
      this.fixed = editedEntry(this.fixed, edit);
      this.presentationSize = edit.presentationSize ?? this.presentationSize;
    });
    this.fixes.push(...made);
  }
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

function firstSamplesOf(
  entry: SampleEntry,
  accessUnits: readonly AccessUnit[],
  colourIsGiven: boolean,
): Omit<FirstSamples, 'openingSets' | 'mayMoveSets'> {
  const first = accessUnits.find(({ format }) => format)?.format ?? recordReader(entry).formatWithoutAccessUnit();
  const dolbyVision = accessUnits.find(({ format }) => format?.dolbyVision)?.format?.dolbyVision;
  const format = first && dolbyVision !== first.dolbyVision ? { ...first, dolbyVision } : first;
  const earliest = <Kind extends keyof HdrSei>(kind: Kind): HdrSei[Kind] =>
    accessUnits.find(({ sei }) => sei[kind])?.sei[kind] ?? format?.[kind];
  const sets = new Map(accessUnits.flatMap(setsOf).map((nal) => [nal.bytes.toString('latin1'), nal]));
  return {
    format,
    showsRpus: accessUnits.length > 0 && !entry.encrypted,
    inBandSets: [...sets.values()],
    sei: { masteringDisplay: earliest('masteringDisplay'), contentLight: earliest('contentLight') },
    showsTransfer: accessUnits.length > 0 || colourIsGiven,
  };
}

function withFixedSets(first: FirstSamples, fixer: ParameterSetFixer): FirstSamples {
  const { format, inBandSets } = first;
  return {
    ...first,
    format: format && fixer.fixedFormat(format),
    inBandSets: inBandSets.map((nal) => ({ ...nal, bytes: fixer.fix(nal.kind, nal.bytes, format).bytes })),
  };
}

function isUneven({ timescale }: Track, samples: readonly VideoSample[]): boolean {
  const meter = new FrameRateMeter<undefined>(timescale);
  for (const { decodeTime } of samples) meter.add(decodeTime, false, undefined);
  return meter.varies;
}

/** The plans for every HEVC and AVC sample entry of a track. `samples` are its samples in its first fragment. */
export function planTrack(
  track: Track,
  samples: readonly VideoSample[],
  setting: PlanSetting,
): Map<SampleEntry, EntryPlan> {
  const entries = track.entries.filter((entry) => entry !== undefined);
  return new Map(entries.map((entry) => [entry, new EntryPlan(track, entry, samples, setting)]));
}
