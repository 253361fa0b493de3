/** The core of `fix`, for any format. */
import type { Consumer, Sink } from '../bits/bytes.ts';
import { analyseManifest, NO_MEDIA, repairManifest } from '../checks/dash/analysis.ts';
import { Dossier } from '../checks/dossier.ts';
import { Mp4Analysis } from '../checks/mp4/analysis.ts';
import { readManifest } from '../dash/manifest.ts';
import { HevcSignalError } from '../errors.ts';
import type { Notifier } from '../events.ts';
import { Mp4Fixer } from '../mp4/fixer.ts';
import { conformingPolicy } from '../rules/ts26116/repair-policy.ts';
import { createTsFixer } from '../ts/fixer.ts';
import { inInit, initIsForMp4 } from './analyser.ts';
import { type Detected, Detecting } from './detect.ts';
import { gatherManifest, runToEnd } from './manifest-reader.ts';
import type { Settings } from './options.ts';

const NOWHERE: Sink = { write() {}, reserve: () => () => {} };

/** `onManifest` takes over a manifest, whose media only the caller can find. */
export function createFixer(
  settings: Settings,
  sink: Sink,
  notifier: Notifier,
  onManifest?: (bytes: Buffer) => void,
): Detecting {
  const { limits, op, colour, init } = settings;
  return new Detecting((detected): Consumer => {
    if (init && detected.format !== 'mp4') throw initIsForMp4();
    if (detected.format === 'annexb') {
      throw new HevcSignalError(
        'REFUSED',
        'a bare byte stream has no container to fix; have the encoder write MPEG-TS or fragmented MP4',
      );
    }
    warnOfUnusedOptions(detected, settings, notifier);
    if (detected.format === 'dash')
      return gatherManifest(limits, onManifest ?? ((bytes) => sink.write(fixLoneManifest(bytes, settings, notifier))));
    if (detected.format === 'ts') {
      const policy = op ? conformingPolicy(op, colour) : { colour };
      return createTsFixer(detected.framing, { ...settings, policy }, (bytes) => sink.write(bytes), notifier);
    }
    const fixer = createMp4Fixer(settings, notifier, init !== undefined);
    if (init) {
      inInit(() => {
        fixer.beginFile(NOWHERE);
        fixer.push(init);
        fixer.endFile();
      });
    }
    fixer.beginFile(sink);
    return fixer;
  });
}

export function createMp4Fixer(settings: Settings, notifier: Notifier, keepsNumbering: boolean): Mp4Fixer {
  const { limits, op, colour, sampleEntry, init } = settings;
  const meetsOperationPoint = (files: Buffer[][]): boolean => {
    const dossier = new Dossier({ limits, op });
    const analysis = new Mp4Analysis(dossier, { keepsNumbering });
    for (const pieces of files) {
      for (const piece of pieces) analysis.push(piece);
      analysis.endFile();
    }
    analysis.end();
    return dossier.assessments.every(({ meets }) => (op ? meets.includes(op.name) : meets.length > 0));
  };
  const policy = conformingPolicy(op, colour);
  return new Mp4Fixer(
    { limits, policy, sampleEntry, separateInit: init !== undefined, keepsNumbering, meetsOperationPoint },
    notifier,
  );
}

function fixLoneManifest(bytes: Buffer, settings: Settings, notifier: Notifier): Buffer {
  const manifest = readManifest(bytes);
  notifier.warning(
    'no-media',
    'the manifest comes from no folder, so its media is not read; name the file to fix the presentation',
  );
  repairManifest(manifest, runToEnd(analyseManifest(manifest, NO_MEDIA, new Dossier(settings))), notifier);
  return manifest.document.toBytes();
}

function warnOfUnusedOptions({ format }: Detected, settings: Settings, notifier: Notifier): void {
  const unused =
    format === 'ts'
      ? [settings.sampleEntry && '--sample-entry']
      : [settings.hdrWcgIdc !== undefined && '--hdr-wcg-idc', settings.timingDescriptor && '--timing-descriptor'];
  const flags = unused.filter(Boolean).join(' and ');
  if (flags)
    notifier.warning(
      'unused-option',
      `${flags} ${format === 'ts' ? 'is for MP4' : 'is for transport streams'}, and has no effect here`,
    );
}
