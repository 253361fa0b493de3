/** Judges one video Adaptation Set with its media, and works out what it should say. */
import { videoItem } from '../../dash/codecs.ts';
import type { AdaptationSet } from '../../dash/manifest.ts';
import { readSignalling, type SetSignalling } from '../../dash/signalling.ts';
import { codecOfEntry } from '../../mp4/sample-entry.ts';
import { type Finding, Findings } from '../../rules/findings.ts';
import { codecsOfSet, valuesOf } from '../../rules/ts26116/adaptation-set.ts';
import { CLAUSES } from '../../rules/ts26116/clauses.ts';
import { claimRules, representationRules, segmentRules, setRules } from '../../rules/ts26116/manifest.ts';
import { claimedPoints, colourRules, sdrCounterpart, sendsHlgAs14 } from '../../rules/ts26116/manifest-colour.ts';
import { mendSet } from '../../rules/ts26116/manifest-repair.ts';
import type { OperationPoint } from '../../rules/ts26116/operation-points.ts';
import type { Dossier } from '../dossier.ts';
import { Verdicts } from '../verdicts.ts';
import { type MediaFindings, type MediaSource, readMedia } from './media.ts';
import { urnOf, withoutClaims } from './profiles.ts';

/** The rules that `fix --colour` can mend. */
const COLOUR_RULES = ['video/colour-present', 'video/colour'];

export class SetJudge {
  readonly set: AdaptationSet;
  private readonly dossier: Dossier;
  private readonly stated: SetSignalling;
  /** The @profiles of the MPD, which a set without its own inherits. */
  private readonly inherited: string | undefined;
  private media: (MediaFindings | undefined)[] = [];
  private opened: Verdicts | undefined;
  private closest: OperationPoint | undefined;

  constructor(set: AdaptationSet, inherited: string | undefined, dossier: Dossier) {
    this.set = set;
    this.dossier = dossier;
    this.stated = readSignalling(set);
    this.inherited = inherited;
  }

  /** Whether the media of every Representation has been read. */
  get complete(): boolean {
    return this.media.length > 0 && this.media.every(Boolean);
  }

  /** The codec is the first media's, or where there is none, the one that the manifest states. */
  private get verdicts(): Verdicts {
    if (this.opened) return this.opened;
    const stated = [this.stated, ...this.stated.representations].flatMap(({ attributes }) => attributes.codecs ?? []);
    const entry = stated.flatMap((codecs) => videoItem(codecs) ?? [])[0] ?? stated[0] ?? 'hvc1';
    return this.verdictsFor(codecOfEntry(entry.slice(0, 4)) ?? entry);
  }

  *readMedia(source: MediaSource, isLocal: (index: number) => boolean): Generator<void> {
    const setting = {
      dossier: this.dossier,
      source,
      verdictsFor: (codec: string) => this.verdictsFor(codec),
      verdicts: () => this.verdicts,
    };
    for (const [i, representation] of this.set.representations.entries()) {
      this.media.push(isLocal(i) ? yield* readMedia(representation, setting) : undefined);
    }
  }

  /** Runs the manifest's rules, and returns the operation point that the set is held to. */
  judge(): OperationPoint {
    const { verdicts, set } = this;
    const actual = this.withMedia('actual');
    if (verdicts.traits.length === 0) {
      const transfers = actual.properties
        .filter(({ key }) => key === 'transferCharacteristics')
        .map(({ value }) => value);
      for (const own of actual.representations)
        verdicts.traits.push({ ...valuesOf(actual, own), transfer: Math.max(1, ...transfers) });
    }
    verdicts.sawVideo &&= this.complete;
    this.closestByMedia();
    this.spareMain();
    const mendedBy = new Map<OperationPoint, SetSignalling>();
    const mended = (op: OperationPoint): SetSignalling =>
      mendedBy.get(op) ?? (mendedBy.set(op, this.wanted(op, 'mended')).get(op) as SetSignalling);
    verdicts.judge([...setRules, ...colourRules], actual, set.place, (op) => ({ mended: mended(op) }));
    actual.representations.forEach((representation, i) => {
      verdicts.judge(representationRules, { set: actual, representation }, set.representations[i].place, (op) => ({
        mended: { set: mended(op), representation: mended(op).representations[i] },
      }));
    });
    const claimed = [actual, ...actual.representations].flatMap(({ attributes }) => claimedPoints(attributes.profiles));
    const op = verdicts.chosen(claimed);
    if (claimed.length > 0) this.judgeClaims(claimed.filter((claim) => !this.meets(claim, actual, 'actual')));
    return op;
  }

  /** One Representation is not relabelled as Main 10 when another keeps the set from the operation point. */
  private spareMain(): void {
    const { op } = this.dossier.options;
    if (!op || !this.complete || this.inReach(op, 'mended')) return;
    for (const finding of this.mediaErrors(op) ?? []) if (finding.rule === 'video/profile') finding.fixable = false;
  }

  judgeClaims(untrue: readonly OperationPoint[]): void {
    const named = [...new Set(untrue)].map((op) => ({ name: op.name, clause: CLAUSES.identifier(op) }));
    this.verdicts.judge(claimRules, { untrue: named }, this.set.place);
  }

  file(op: OperationPoint): void {
    this.verdicts.file(this.dossier, this.set.place, op);
  }

  /**
   * What the set should say of its media as it is, or as `fix` would leave it. If that cannot meet `target`, the set is
   * written for its closest operation point, so that it keeps the receivers that it has.
   */
  wanted(target: OperationPoint, state: keyof MediaFindings): SetSignalling {
    const given = target === this.dossier.options.op;
    const op = given && !this.inReach(target, state) ? this.closestByMedia() : target;
    const set = mendSet(this.withMedia(state), op, this.inReach(op, state));
    const unclaimed = { ...set, attributes: { ...set.attributes, profiles: undefined } };
    const barred = op.hdr === 'HLG' && sendsHlgAs14(set) ? sdrCounterpart(op) : undefined;
    const known = new Map<OperationPoint, boolean>();
    const holds = (claim: OperationPoint): boolean => {
      if (!known.has(claim)) known.set(claim, claim.name !== barred && this.meets(claim, unclaimed, state));
      return known.get(claim) === true;
    };
    for (const { attributes } of [set, ...set.representations])
      attributes.profiles = withoutClaims(attributes.profiles, holds);
    if (this.complete && holds(op) && !claimedPoints(set.attributes.profiles).includes(op)) {
      const others = set.attributes.profiles ?? withoutClaims(this.inherited, (claim) => claim !== op && holds(claim));
      set.attributes.profiles = [others, urnOf(op)].filter(Boolean).join(',');
    }
    return set;
  }

  /** Whether nothing that is known of the media bars an operation point for good. */
  inReach(op: OperationPoint, state: keyof MediaFindings): boolean {
    if (!this.complete)
      return codecsOfSet(this.withMedia(state)).every(
        ({ codecs }) => codecs.codec === op.codec && codecs.profileIdc === op.profileIdc,
      );
    const assertsColour = state === 'mended' && this.dossier.options.colour !== undefined;
    const passes = ({ rule, fixable }: Finding): boolean => {
      if (rule === 'video/profile') return state === 'mended' && (fixable || assertsColour);
      return fixable || rule === 'mp4/brand' || (assertsColour && COLOUR_RULES.includes(rule));
    };
    return this.mediaErrors(op)?.every(passes) ?? false;
  }

  /** Whether the media and this signalling meet an operation point, as far as they can be read. */
  meets(
    op: OperationPoint,
    set: SetSignalling = this.withMedia('actual'),
    state: keyof MediaFindings = 'actual',
  ): boolean {
    if (!this.mediaErrors(op)?.every(({ fixable }) => fixable && state === 'mended')) return false;
    const findings = new Findings();
    findings.judgeIn(op, [...setRules, ...colourRules], set, {});
    for (const representation of set.representations)
      findings.judgeIn(op, representationRules, { set, representation }, {});
    return findings.errors.length === 0;
  }

  private mediaErrors(op: OperationPoint): Finding[] | undefined {
    const ofMedia = ({ rule }: Finding): boolean =>
      !rule.startsWith('dash/') || segmentRules.some(({ id }) => id === rule);
    return this.verdicts.errorsUnder(op)?.filter(ofMedia);
  }

  /** It is settled once, ahead of the manifest's own findings, so that `check` and `fix` take the same. */
  private closestByMedia(): OperationPoint {
    this.closest ??= this.verdicts.closest(claimedPoints(this.stated.attributes.profiles));
    return this.closest;
  }

  private withMedia(state: keyof MediaFindings): SetSignalling {
    return {
      ...this.stated,
      representations: this.stated.representations.map((own, i) => ({ ...own, media: this.media[i]?.[state] })),
    };
  }

  private verdictsFor(codec: string): Verdicts {
    const { place, representations } = this.set;
    this.opened?.admit(codec, representations[this.media.length]?.place ?? place);
    this.opened ??= new Verdicts(codec, place, this.dossier.options.op, this.dossier.onFinding);
    return this.opened;
  }
}
