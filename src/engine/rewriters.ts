/** The cores of `layers` and `green`, from options that have been checked. */

import type { Consumer, Sink } from '../bits/bytes.ts';
import { createGreenExtractor } from '../containers/ts/green/extractor.ts';
import { createGreenInjector } from '../containers/ts/green/injector.ts';
import { createLayerMerger } from '../containers/ts/layers/merger.ts';
import { createLayerSplitter } from '../containers/ts/layers/splitter.ts';
import { describeStreams } from '../containers/ts/pmt-pass.ts';
import type { DescribeStreams } from '../containers/ts/signalling/descriptor-writer.ts';
import { HevcSignalError } from '../errors.ts';
import type { Notifier } from '../events.ts';
import { limitsOf } from '../limits.ts';
import { Pass } from '../pass/pass.ts';
import { forTransportStream } from './detect.ts';
import { type GreenMetadata, openGreenMetadata } from './green-metadata.ts';
import type { OptionsOf } from './option-table.ts';
import { type CommonOptions, settingsOf } from './options.ts';

export type LayerSplitOptions = OptionsOf<'split'>;
export type GreenInjectOptions = OptionsOf<'inject'> & { metadata: GreenMetadata };

export type OpenCore = (sink: Sink, notifier: Notifier) => Consumer;

export function layerSplitCore(options: LayerSplitOptions): OpenCore {
  const limits = limitsOf(options);
  const { at } = options;
  return (sink, notifier) =>
    forTransportStream('layers split', sink, (framing, write) =>
      createLayerSplitter(framing, { at, limits, describe: describerFor(notifier) }, write, notifier),
    );
}

export function layerMergeCore(options: CommonOptions): OpenCore {
  const limits = limitsOf(options);
  return (sink, notifier) =>
    forTransportStream('layers merge', sink, (framing, write) =>
      createLayerMerger(framing, { limits, describe: describerFor(notifier) }, write, notifier),
    );
}

export function greenInjectCore(options: GreenInjectOptions): OpenCore {
  const limits = limitsOf(options);
  const { metadata, pid } = options;
  if (!metadata) throw new HevcSignalError('USAGE', 'name the green metadata with --metadata');
  return (sink, notifier) => {
    let source: ReturnType<typeof openGreenMetadata> | undefined;
    const core = forTransportStream('green inject', sink, (framing, write) => {
      source = openGreenMetadata(metadata);
      return createGreenInjector(framing, { ...source, pid, limits }, write, notifier);
    });
    return Object.assign(core, { close: () => source?.close() });
  };
}

export function greenExtractCore(options: CommonOptions): OpenCore {
  const limits = limitsOf(options);
  return (sink, notifier) =>
    forTransportStream('green extract', sink, (framing, write) =>
      createGreenExtractor(framing, limits, write, notifier),
    );
}

/** The streams that a split or a merge makes get the descriptors that `fix` would give them. */
function describerFor(notifier: Notifier): DescribeStreams {
  return describeStreams(new Pass(settingsOf({}), { format: 'ts', notifier }));
}
