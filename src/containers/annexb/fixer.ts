/** `fix` for a bare byte stream. It has no container, so only what the options ask of the bitstream is changed. */

import { type Consumer, copyOf, NO_BYTES, type Splice, splicedPieces, type Write } from '../../bits/bytes.ts';
import { HevcSignalError, refuseIf } from '../../errors.ts';
import type { Notifier } from '../../events.ts';
import { enforce } from '../../limits.ts';
import { fixAccessUnit, type StreamSetting } from '../../pass/access-unit-fixer.ts';
import { refusalOfColour } from '../../pass/option-refusals.ts';
import { ParameterSetFixer } from '../../pass/parameter-set-fixer.ts';
import type { Settings } from '../../pass/settings.ts';
import { examineHdrMetadata } from '../../pass/video-options.ts';
import { warnOfOverwrite } from '../../pass/video-warnings.ts';
import { RuleSet } from '../../rules/rule-set.ts';
import { Target } from '../../targets/target.ts';
import type { AccessUnit } from '../../video/access-unit.ts';
import { AccessUnitReader } from '../../video/access-unit-reader.ts';
import { ByteStreamReader } from '../../video/byte-stream.ts';
import { type Codec, SLICE_TYPE_BYTES } from '../../video/nal.ts';
import { cutsFor } from '../ts/rewrite/nal-cuts.ts';
import { NO_CONTAINER } from './analysis.ts';

export class AnnexBFixer implements Consumer {
  private readonly settings: Settings;
  private readonly target: Target;
  private readonly write: Write;
  private readonly notifier: Notifier;
  private readonly accessUnits: AccessUnitReader;
  private readonly units: ByteStreamReader;
  private readonly stream: StreamSetting;
  /** The NAL units ahead of a slice wait for it. `written` is the offset of their first byte. */
  private held = NO_BYTES;
  private written = 0;
  private splices: Splice[] = [];
  private sawFormat = false;

  constructor(codec: Codec, settings: Settings, write: Write, notifier: Notifier) {
    if (!settings.colour && !settings.hdrSei) {
      const remedy = 'have the encoder write MPEG-TS or MP4, or give --colour, --master-display or --max-cll';
      throw new HevcSignalError('REFUSED', `${NO_CONTAINER}; ${remedy}`);
    }
    this.settings = settings;
    this.target = new Target(settings, 'fix');
    this.write = write;
    this.notifier = notifier;
    this.accessUnits = new AccessUnitReader(codec, {
      begin: (accessUnit) => this.edit(accessUnit),
      end: ({ format }) => refuseIf(format && refusalOfColour(settings, { formats: [format] })),
    });
    this.units = new ByteStreamReader(codec, SLICE_TYPE_BYTES, (nal) => this.accessUnits.push(nal));
    const { requests } = this.target;
    this.stream = {
      requests,
      rules: new RuleSet({}),
      parameterSets: new ParameterSetFixer(codec, [requests]),
      outOfBand: false,
      inForce: () => [],
      report: ({ change, rule }) => notifier.change('bitstream', change, {}, rule),
    };
  }

  push(bytes: Buffer): void {
    const offset = this.written + this.held.length;
    this.units.pushAll(bytes, offset);
    const decided = Math.min(this.accessUnits.pending?.start ?? this.units.pendingFrom, offset + bytes.length);
    this.flush(this.held.length > 0 ? Buffer.concat([this.held, bytes]) : bytes, decided);
    enforce(
      this.settings.limits,
      'maxHoldBytes',
      this.held.length,
      `the size of what follows byte ${this.written} ahead of a slice`,
    );
  }

  end(): void {
    this.units.end();
    this.accessUnits.endAccessUnit();
    this.flush(this.held, this.written + this.held.length);
    if (!this.sawFormat)
      this.notifier.warning(
        'no-sps',
        'the stream has no picture with an SPS that can be read; it passes through unchanged',
      );
  }

  private edit(accessUnit: AccessUnit): void {
    const { settings, target, notifier, stream } = this;
    const { format, first } = accessUnit;
    const at = { offset: first.start };
    if (format && !this.sawFormat) examineHdrMetadata(format, target, { settings, notifier, subject: 'the video', at });
    this.sawFormat ||= format !== undefined;
    warnOfOverwrite(accessUnit, stream.parameterSets, notifier, at);
    this.splices.push(...cutsFor(fixAccessUnit(accessUnit, [], stream)));
  }

  /** Writes `bytes`, which begin at `written`, up to the offset `until`, and holds the rest. */
  private flush(bytes: Buffer, until: number): void {
    const length = until - this.written;
    for (const piece of splicedPieces(bytes.subarray(0, length), this.splices, this.written))
      if (piece.length > 0) this.write(piece);
    this.held = copyOf(bytes, length);
    this.written = until;
    this.splices = [];
  }
}
