/** Checks each VPS and SPS against the rules, and applies their edits. */

import { ifReadable } from '../errors.ts';
import { applyFixes, breaksSpec, firstLeftOut, type RuleFix, type RuleSet } from '../rules/rule-set.ts';
import type { FormatFacts } from '../rules/video/facts.ts';
import type { Codec } from '../video/codec.ts';
import type { VideoFormat } from '../video/format.ts';
import type { ProfileTierLevel } from '../video/hevc/profile-tier-level.ts';
import { readVps } from '../video/hevc/vps.ts';
import type { NalKind } from '../video/nal.ts';
import { editSps, editVps, type SpsEdit } from '../video/parameter-set-edit.ts';
import { readSps, type Sps } from '../video/parameter-sets.ts';

/** The facts from the container that affect the edits of an SPS. */
export type ContainerFacts = Pick<
  FormatFacts,
  'unevenlySpaced' | 'hasFramePacking' | 'keepsProfile' | 'pixelAspect' | 'lowestLevelIdc'
>;

export interface FixedSet {
  bytes: Buffer;
  fixes: RuleFix<unknown>[];
  /** Set for an SPS: the edited SPS, parsed, and `fixes` again with the type of their edits. */
  sps?: Sps;
  spsFixes?: RuleFix<SpsEdit>[];
}

/** Streams repeat their parameter sets at every RAP, so the latest results are kept. */
const REMEMBERED = 8;

export class ParameterSetFixer {
  /** Whether any rule can edit a parameter set. */
  readonly active: boolean;
  readonly container: ContainerFacts;
  private readonly codec: Codec;
  private readonly ruleSets: readonly RuleSet[];
  private recent: (FixedSet & { original: Buffer; activeSps: Sps | undefined; framePacking: boolean })[] = [];

  /** The edits of earlier `ruleSets` are made first. */
  constructor(codec: Codec, ruleSets: readonly RuleSet[], container: ContainerFacts = {}) {
    this.codec = codec;
    this.ruleSets = ruleSets;
    this.container = container;
    this.active = ruleSets.some((rules) => rules.edits('format', 'vps'));
  }

  /** `format` is the video that uses the set. A NAL unit that needs no edit, or cannot be read, is returned as it is. */
  fix(kind: NalKind, bytes: Buffer, format: VideoFormat | undefined): FixedSet {
    if (!this.active || (kind !== 'VPS' && kind !== 'SPS')) return { bytes, fixes: [] };
    const framePacking = format?.framePacking ?? false;
    const activeSps = kind === 'VPS' ? format?.sps : undefined;
    const known = this.recent.find(
      (set) => set.framePacking === framePacking && set.activeSps === activeSps && set.original.equals(bytes),
    );
    if (known) return known;
    const fixed = ifReadable(() => (kind === 'SPS' ? this.fixSps(bytes, framePacking) : this.fixVps(bytes, format)));
    const set = { bytes, fixes: [], ...fixed, original: bytes, activeSps, framePacking };
    this.recent = [set, ...this.recent.slice(0, REMEMBERED - 1)];
    return set;
  }

  fixedFormat(format: VideoFormat): VideoFormat {
    const { fixes, sps } = this.fix('SPS', format.sps.bytes, format);
    return sps && fixes.length > 0 ? { ...format, sps } : format;
  }

  /** The facts of a format after its SPS has been edited. */
  written(format: VideoFormat): FormatFacts {
    return { ...this.fixedFormat(format), ...this.container };
  }

  /** A copy of this fixer that never relabels Main as Main 10. */
  keepingProfile(): ParameterSetFixer {
    return new ParameterSetFixer(this.codec, this.ruleSets, { ...this.container, keepsProfile: true });
  }

  /** The first edit that this fixer makes to the format's SPS and that `wiser`, which has seen more, does not. */
  editLeftOutBy(wiser: ParameterSetFixer, format: VideoFormat): RuleFix<unknown> | undefined {
    const [made, due] = [this, wiser].map((fixer) => fixer.fix('SPS', format.sps.bytes, format).fixes);
    return firstLeftOut(made, due);
  }

  private fixSps(bytes: Buffer, framePacking: boolean): FixedSet {
    const original = readSps(this.codec, bytes);
    let sps = original;
    const facts = (): FormatFacts => ({ ...this.container, sps, framePacking, hdr10Plus: false });
    const fixes = applyFixes(
      () => this.ruleSets.flatMap((rules) => rules.fixes('format', facts())),
      ({ edit }) => {
        sps = editSps(sps, edit);
      },
    );
    // Main 10 shuts out Main-only decoders, so the relabelling is kept only if the SPS then has no error left.
    const hasErrors = (rules: RuleSet): boolean =>
      rules.violations('format', facts()).some(({ row, violation }) => breaksSpec(row, violation));
    if (sps.profileIdc !== original.profileIdc && this.ruleSets.some(hasErrors))
      return this.keepingProfile().fixSps(bytes, framePacking);
    return { bytes: sps.bytes, fixes, sps, spsFixes: fixes };
  }

  /** The VPS has a copy of the profile, tier and level, so it first gets the same edits to them as its SPS. */
  private fixVps(bytes: Buffer, usage: VideoFormat | undefined): FixedSet | undefined {
    if (!usage) return undefined;
    const { spsFixes = [] } = this.fix('SPS', usage.sps.bytes, usage);
    const followed = spsFixes.flatMap((fix) => (fix.edit.ptl ? { ...fix, edit: fix.edit.ptl } : []));
    const format = this.fixedFormat(usage);
    let vps = readVps(bytes);
    const apply = ({ edit }: RuleFix<Partial<ProfileTierLevel>>): void => {
      vps = editVps(vps, edit);
    };
    followed.forEach(apply);
    const vpsFixes = applyFixes(() => this.ruleSets.flatMap((rules) => rules.fixes('vps', { vps, format })), apply);
    return { bytes: vps.bytes, fixes: vps.bytes.equals(bytes) ? [] : [...followed, ...vpsFixes] };
  }
}
