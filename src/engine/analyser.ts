/** The core of `check` and `inspect`, for any format. */

import type { ByteStore, WholeStore } from '../bits/byte-store.ts';
import type { Consumer } from '../bits/bytes.ts';
import { analyseAnnexB } from '../containers/annexb/analysis.ts';
import { Mp4Analysis } from '../containers/mp4/analysis.ts';
import { analyseTs } from '../containers/ts/check/analysis.ts';
import { HevcSignalError } from '../errors.ts';
import { fastPathsOn } from '../fast-paths.ts';
import { analyseManifest } from '../manifests/dash/analysis.ts';
import { readManifest } from '../manifests/dash/manifest.ts';
import { analysePlaylists } from '../manifests/hls/analysis.ts';
import { readHlsPresentation } from '../manifests/hls/presentation.ts';
import { NO_DOCUMENTS, NO_MEDIA, NOWHERE } from '../manifests/media-source.ts';
import { AnalysisContext, type AnalysisHooks } from '../pass/pass.ts';
import type { Settings } from '../pass/settings.ts';
import { runToEnd } from '../steps.ts';
import { Spool } from '../storage/spool.ts';
import { type Detected, Detecting } from './detect.ts';
import { gatherManifest } from './manifest-reader.ts';
import { type Report, reportOf } from './report.ts';

export interface AnalyserHooks extends AnalysisHooks {
  /** The input itself, where it can be read again. Otherwise what has to be is spooled. */
  store?: WholeStore;
  /** Takes over a manifest or a playlist, whose media only the caller can find. */
  onManifest?(bytes: Buffer): void;
}

/** What the file of `--init` is called in a place. */
export const INIT_SEGMENT = 'init segment';

export class Analyser extends Detecting {
  private readonly opened: { context?: AnalysisContext };
  private readonly spool: Spool;

  constructor(settings: Settings, hooks: AnalyserHooks = {}) {
    const opened: Analyser['opened'] = {};
    const spool = new Spool();
    super((detected) => {
      opened.context = new AnalysisContext(settings, detected.format, hooks);
      return open(detected, opened.context, settings, hooks, spool);
    });
    this.opened = opened;
    this.spool = spool;
  }

  /** Once the format is known, as it is when the input has ended. */
  get context(): AnalysisContext {
    return this.opened.context as AnalysisContext;
  }

  report(input: string): Report {
    return reportOf(this.context, input);
  }

  override close(): void {
    this.spool.close();
  }
}

function open(
  detected: Detected,
  context: AnalysisContext,
  { init, limits, tstd }: Settings,
  hooks: AnalyserHooks,
  spool: ByteStore,
): Consumer {
  if (init && detected.format !== 'mp4') throw initIsForMp4();
  if (detected.format === 'ts') return analyseTs(detected.framing, context);
  if (tstd && detected.format !== 'hls') context.note('--tstd applies only to transport streams');
  if (detected.format === 'annexb') return analyseAnnexB(detected.codec, context);
  if (detected.format === 'dash' || detected.format === 'hls')
    return gatherManifest(limits, hooks.onManifest ?? ((bytes) => runToEnd(analyseLoneDocument(bytes, context))));
  const analysis = new Mp4Analysis(context, {
    store: hooks.store ?? spool,
    isPiped: context.isPiped,
    separateInit: init !== undefined,
    keepsNumbering: init !== undefined,
  });
  if (init) {
    inInit(() => {
      analysis.beginFile(INIT_SEGMENT);
      analysis.push(init);
      analysis.endFile();
    });
  }
  const { store } = hooks;
  if (!store?.length || !fastPathsOn()) return analysis;
  // The input is read from its store once it has ended, which it may do at once.
  return {
    hasEnough: true,
    push() {},
    end() {},
    remainingSteps: () => analysis.pull(store),
  };
}

function analyseLoneDocument(bytes: Buffer, context: AnalysisContext): Generator<unknown> {
  if (context.format === 'dash') return analyseManifest(readManifest(bytes), NO_MEDIA, context);
  const presentation = readHlsPresentation({ url: NOWHERE, bytes }, NO_DOCUMENTS, NO_MEDIA, context.settings.limits);
  return analysePlaylists(presentation, NO_MEDIA, NO_DOCUMENTS, context);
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
