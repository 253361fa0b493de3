/** The public Transforms. */

import { HevcSignalError } from '../errors.ts';
import { CoreStream, type SignalStream } from './core-stream.ts';
import { InputPass } from './input-pass.ts';
import { OptionallyReadStream } from './optional-reader.ts';
import {
  type CheckOptions,
  type CommonOptions,
  type FixOptions,
  readingSettingsOf,
  settingsOf,
  withKnownOptions,
} from './options.ts';
import type { Report } from './report.ts';
import {
  type GreenInjectOptions,
  greenInjectCore,
  type LayerSplitOptions,
  layerMergeCore,
  layerSplitCore,
  type OpenCore,
} from './rewriters.ts';

export type CheckStream = SignalStream & {
  /** Settles when the input has ended, or the stream has failed. */
  readonly report: Promise<Report>;
};

/** Fixes the signalling of MPEG-TS, MP4 or a byte stream. */
export function createFixStream(options: Omit<FixOptions, 'dryRun'> = {}): SignalStream {
  return streamOf(options, (known) => {
    const settings = settingsOf(known);
    return (sink, notifier) => new InputPass(settings, { sink, notifier });
  });
}

function streamOf<T extends CommonOptions>(options: T, core: (known: T) => OpenCore): SignalStream {
  return withKnownOptions(options, (known) => {
    // A stream cannot keep its reader from writing, and with no output it would leave that reader an empty file.
    if ((known as FixOptions).dryRun)
      throw new HevcSignalError(
        'USAGE',
        'a stream has no dry run; give dryRun to fixFile, or discard the output and listen for changes',
      );
    return new CoreStream(core(known), known.signal);
  });
}

/** Checks what goes through it, and passes it on unchanged if anything reads it. */
export function createCheckStream(options: CheckOptions = {}): CheckStream {
  return withKnownOptions(options, checkStream);
}

function checkStream(options: CheckOptions): CheckStream {
  const settings = readingSettingsOf(options);
  let settle: { resolve(report: Report): void; reject(error: Error): void };
  const report = new Promise<Report>((resolve, reject) => {
    settle = { resolve, reject };
  });
  // The stream emits the error itself, so a caller that ignores `report` must not get an unhandled rejection.
  report.catch(() => {});
  const stream = new OptionallyReadStream((sink, _notifier, self) => {
    const analyser = new InputPass(settings, { isPiped: true, onFinding: (finding) => self.emit('finding', finding) });
    return {
      push(bytes) {
        analyser.push(bytes);
        sink.write(bytes);
      },
      end() {
        analyser.end();
        settle.resolve(analyser.report('-'));
        // A stream that nothing reads is never closed.
        analyser.close();
      },
      close(error) {
        analyser.close();
        settle.reject(error ?? new HevcSignalError('ABORTED', 'the stream was destroyed before its input ended'));
      },
    };
  }, options.signal);
  return Object.assign(stream, { report });
}

/** Moves the upper temporal sub-layers of a transport stream to PIDs of their own. */
export function createLayerSplitStream(options: LayerSplitOptions = {}): SignalStream {
  return streamOf(options, layerSplitCore);
}

/** Brings temporal subsets back onto the PID of their base. */
export function createLayerMergeStream(options: CommonOptions = {}): SignalStream {
  return streamOf(options, layerMergeCore);
}

/** Adds a green metadata component to a transport stream. */
export function createGreenInjectStream(options: GreenInjectOptions): SignalStream {
  return streamOf(options, greenInjectCore);
}
