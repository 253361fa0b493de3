/** The public Transforms. */
import type { Report } from '../checks/report.ts';
import { HevcSignalError } from '../errors.ts';
import { Analyser } from './analyser.ts';
import { CoreStream, type SignalStream } from './core-stream.ts';
import { createFixer } from './fixer.ts';
import { type CheckOptions, type CommonOptions, type FixOptions, settingsOf } from './options.ts';
import {
  type GreenInjectOptions,
  greenInjectCore,
  type LayerSplitOptions,
  layerMergeCore,
  layerSplitCore,
} from './rewriters.ts';

export type CheckStream = SignalStream & {
  /** Settles when the input has ended, or the stream has failed. */
  readonly report: Promise<Report>;
};

/** Repairs the signalling of MPEG-TS or fragmented MP4. */
export function createFixStream(options: FixOptions = {}): SignalStream {
  const settings = settingsOf(options);
  return new CoreStream((sink, notifier) => createFixer(settings, sink, notifier), options.signal);
}

/** Checks what goes through it, and passes it on unchanged. */
export function createCheckStream(options: CheckOptions = {}): CheckStream {
  const settings = settingsOf(options);
  let settle: { resolve(report: Report): void; reject(error: Error): void };
  const report = new Promise<Report>((resolve, reject) => {
    settle = { resolve, reject };
  });
  // A failure is the stream's to report; a caller that never asks for the report has not left it unhandled.
  report.catch(() => {});
  const stream = new CoreStream((sink, _notifier, self) => {
    const analyser = new Analyser(settings, { onFinding: (finding) => self.emit('finding', finding) });
    return {
      push(bytes) {
        analyser.push(bytes);
        sink.write(bytes);
      },
      end() {
        analyser.end();
        settle.resolve(analyser.report('-'));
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
  return new CoreStream(layerSplitCore(options), options.signal);
}

/** Brings temporal subsets back onto the PID of their base. */
export function createLayerMergeStream(options: CommonOptions = {}): SignalStream {
  return new CoreStream(layerMergeCore(options), options.signal);
}

/** Adds a green metadata component to a transport stream. */
export function createGreenInjectStream(options: GreenInjectOptions): SignalStream {
  return new CoreStream(greenInjectCore(options), options.signal);
}
