/** The core of `check` and `inspect`, for any format. */

import type { Consumer } from '../bits/bytes.ts';
import { analyseAnnexB } from '../checks/annex-b.ts';
import { analyseManifest, NO_MEDIA } from '../checks/dash/analysis.ts';
import { Dossier } from '../checks/dossier.ts';
import { type ByteStore, Mp4Analysis } from '../checks/mp4/analysis.ts';
import { type Format, type Report, reportOf } from '../checks/report.ts';
import { analyseTs } from '../checks/ts/analysis.ts';
import { readManifest } from '../dash/manifest.ts';
import { HevcSignalError } from '../errors.ts';
import type { Finding } from '../rules/findings.ts';
import { type Detected, Detecting } from './detect.ts';
import { gatherManifest, runToEnd } from './manifest-reader.ts';
import type { Settings } from './options.ts';
import { Spool } from './spool.ts';

export interface AnalyserHooks {
  plots?: boolean;
  onFinding?(finding: Finding): void;
  /** The input itself, where it can be read again. Otherwise what has to be is spooled. */
  store?: ByteStore;
  /** Takes over a manifest, whose media only the caller can find. */
  onManifest?(bytes: Buffer): void;
}

export class Analyser extends Detecting {
  readonly dossier: Dossier;
  private readonly strict: boolean;
  private readonly spool: Spool;

  constructor(settings: Settings, hooks: AnalyserHooks = {}) {
    const dossier = new Dossier({ ...settings, plots: hooks.plots }, hooks.onFinding);
    const spool = new Spool();
    super((detected) => open(detected, dossier, settings, { store: spool, ...hooks }));
    this.dossier = dossier;
    this.strict = settings.strict;
    this.spool = spool;
  }

  get format(): Format {
    return (this.detected as Detected).format;
  }

  report(input: string): Report {
    return reportOf(this.dossier, input, this.format, this.strict);
  }

  close(): void {
    this.spool.close();
  }
}

function open(detected: Detected, dossier: Dossier, { init, limits, tstd }: Settings, hooks: AnalyserHooks): Consumer {
  if (init && detected.format !== 'mp4') throw initIsForMp4();
  if (detected.format === 'ts') return analyseTs(detected.framing, dossier);
  if (tstd) dossier.note('--tstd applies only to transport streams');
  if (detected.format === 'annexb') return analyseAnnexB(detected.codec, dossier);
  if (detected.format === 'dash') {
    return gatherManifest(
      limits,
      hooks.onManifest ?? ((bytes) => runToEnd(analyseManifest(readManifest(bytes), NO_MEDIA, dossier))),
    );
  }
  const analysis = new Mp4Analysis(dossier, {
    store: hooks.store,
    separateInit: init !== undefined,
    keepsNumbering: init !== undefined,
  });
  if (init) {
    inInit(() => {
      analysis.beginFile('init segment');
      analysis.push(init);
      analysis.endFile();
    });
  }
  return analysis;
}

export function initIsForMp4(): HevcSignalError {
  return new HevcSignalError(
    'USAGE',
    '--init is for MP4 media segments; leave it out, or join a transport stream to its tables with cat',
  );
}

/** Says that a fault lies in the init segment, not in the input. */
export function inInit(read: () => void): void {
  try {
    read();
  } catch (error) {
    throw error instanceof HevcSignalError
      ? new HevcSignalError(error.code, `in the init segment, ${error.message}`)
      : error;
  }
}
