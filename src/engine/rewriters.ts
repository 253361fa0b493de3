/** The cores of `layers` and `green`, from the options that users give. */

import type { Consumer, Sink } from '../bits/bytes.ts';
import { createGreenExtractor } from '../containers/ts/green/extractor.ts';
import { createGreenInjector } from '../containers/ts/green/injector.ts';
import { createLayerMerger } from '../containers/ts/layers/merger.ts';
import { createLayerSplitter } from '../containers/ts/layers/splitter.ts';
import { NULL_PID } from '../containers/ts/packet/packet.ts';
import { describeStreams } from '../containers/ts/pmt-pass.ts';
import type { DescribeStreams } from '../containers/ts/signalling/descriptor-writer.ts';
import { HevcSignalError } from '../errors.ts';
import type { Notifier } from '../events.ts';
import { resolveLimits } from '../limits.ts';
import { Pass } from '../pass/pass.ts';
import { forTransportStream } from './detect.ts';
import { type GreenMetadata, openGreenMetadata } from './green-metadata.ts';
import type { CommonOptions } from './options.ts';
import { settingsOf } from './options.ts';

export interface LayerSplitOptions extends CommonOptions {
  /** The first TemporalId of each subset; by default the highest. */
  at?: readonly number[];
}

export interface GreenInjectOptions extends CommonOptions {
  metadata: GreenMetadata;
  /** By default, the first free PID above the program's streams. */
  pid?: number;
}

export type OpenCore = (sink: Sink, notifier: Notifier) => Consumer;

/** H.222.0 Table 2-3: the first PID that a stream may have. */
const FIRST_PID = 0x10;

export function layerSplitCore(options: LayerSplitOptions): OpenCore {
  const limits = resolveLimits(options);
  const at = options.at && [...new Set([options.at].flat())].sort((a, b) => a - b);
  if (at && (at.length === 0 || !at.every((id) => Number.isInteger(id) && id >= 1 && id <= 6))) {
    throw new HevcSignalError('USAGE', '--at takes TemporalIds from 1 to 6');
  }
  return (sink, notifier) =>
    forTransportStream('layers split', (framing) =>
      createLayerSplitter(
        framing,
        { at, limits, describe: describerFor(notifier) },
        (bytes) => sink.write(bytes),
        notifier,
      ),
    );
}

export function layerMergeCore(options: CommonOptions): OpenCore {
  const limits = resolveLimits(options);
  return (sink, notifier) =>
    forTransportStream('layers merge', (framing) =>
      createLayerMerger(framing, { limits, describe: describerFor(notifier) }, (bytes) => sink.write(bytes), notifier),
    );
}

export function greenInjectCore(options: GreenInjectOptions): OpenCore {
  const limits = resolveLimits(options);
  const { metadata, pid } = options;
  if (!metadata) throw new HevcSignalError('USAGE', 'name the green metadata with --metadata');
  if (pid !== undefined && !(Number.isInteger(pid) && pid >= FIRST_PID && pid < NULL_PID)) {
    throw new HevcSignalError('USAGE', `--pid takes a number from ${FIRST_PID} to ${NULL_PID - 1}`);
  }
  return (sink, notifier) => {
    let source: ReturnType<typeof openGreenMetadata> | undefined;
    const core = forTransportStream('green inject', (framing) => {
      source = openGreenMetadata(metadata);
      return createGreenInjector(framing, { ...source, pid, limits }, (bytes) => sink.write(bytes), notifier);
    });
    return Object.assign(core, { close: () => source?.close() });
  };
}

export function greenExtractCore(options: CommonOptions): OpenCore {
  const limits = resolveLimits(options);
  return (sink, notifier) =>
    forTransportStream('green extract', (framing) =>
      createGreenExtractor(framing, limits, (bytes) => sink.write(bytes), notifier),
    );
}

/** The streams that a split or a merge makes get the descriptors that `fix` would give them. */
function describerFor(notifier: Notifier): DescribeStreams {
  return describeStreams(new Pass(settingsOf({}), { format: 'ts', notifier }));
}
