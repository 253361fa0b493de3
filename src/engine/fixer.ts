/** The core of `fix`, for any format. */

import { type Consumer, DISCARD, type Sink, type Write } from '../bits/bytes.ts';
import { AnnexBFixer } from '../containers/annexb/fixer.ts';
import { type FixerHooks, Mp4FileFixer } from '../containers/mp4/file-fixer.ts';
import { Mp4Fixer } from '../containers/mp4/fixer.ts';
import { createTsFixer } from '../containers/ts/fixer.ts';
import type { Notifier } from '../events.ts';
import { readManifest } from '../manifests/dash/manifest.ts';
import { fixManifest } from '../manifests/dash/writer.ts';
import { fixPlaylists } from '../manifests/hls/writer.ts';
import { NO_DOCUMENTS, NO_MEDIA, NOWHERE } from '../manifests/media-source.ts';
import { DOCUMENT_NAMES } from '../manifests/model.ts';
import type { Settings } from '../pass/settings.ts';
import { runToEnd } from '../steps.ts';
import { INIT_SEGMENT, inInit, initIsForMp4 } from './analyser.ts';
import { type Detected, Detecting } from './detect.ts';
import { gatherManifest } from './manifest-reader.ts';

export function createFixer(settings: Settings, sink: Sink, notifier: Notifier, hooks: FixerHooks = {}): Detecting {
  const { limits, init } = settings;
  return new Detecting((detected): Consumer => {
    if (init && detected.format !== 'mp4') throw initIsForMp4();
    const write: Write = (bytes) => sink.write(bytes);
    const byteStream = detected.format === 'annexb' && new AnnexBFixer(detected.codec, settings, write, notifier);
    warnOfUnusedOptions(detected, settings, notifier);
    if (byteStream) return byteStream;
    if (detected.format === 'dash' || detected.format === 'hls') {
      const fix = detected.format === 'dash' ? fixLoneManifest : fixLonePlaylist;
      return gatherManifest(limits, (bytes) => {
        notifier.warning(
          'no-media',
          `the ${DOCUMENT_NAMES[detected.format]} comes from no folder, so its media is not read; name the file to fix the presentation`,
        );
        sink.write(fix(bytes, settings, notifier));
      });
    }
    if (detected.format === 'ts') return createTsFixer(detected.framing, settings, write, notifier);
    if (!init) return new Mp4FileFixer(settings, sink, notifier, hooks);
    const fixer = new Mp4Fixer(
      { settings, separateInit: true, keepsNumbering: true, heedsBrand: true, mayStartOver: hooks.mayStartOver },
      notifier,
    );
    inInit(() => {
      fixer.beginFile(DISCARD, INIT_SEGMENT);
      fixer.push(init);
      fixer.endFile();
    });
    fixer.beginFile(sink);
    return fixer;
  });
}

function fixLoneManifest(bytes: Buffer, settings: Settings, notifier: Notifier): Buffer {
  const manifest = readManifest(bytes);

  runToEnd(fixManifest(manifest, NO_MEDIA, settings, notifier));
  return manifest.document.toBytes();
}

function fixLonePlaylist(bytes: Buffer, settings: Settings, notifier: Notifier): Buffer {
  const setting = { source: NO_MEDIA, open: NO_DOCUMENTS, settings, notifier, entryOnly: true };
  return runToEnd(fixPlaylists({ url: NOWHERE, bytes }, setting)).documents[0]?.bytes ?? bytes;
}

function warnOfUnusedOptions({ format }: Detected, settings: Settings, notifier: Notifier): void {
  if (format === 'hls') return;
  const { sampleEntry, hdrWcgIdc, timingDescriptor, dolbyVision } = settings;
  const forTs =
    format === 'ts' ? [] : [hdrWcgIdc !== undefined && '--hdr-wcg-idc', timingDescriptor && '--timing-descriptor'];
  const unused = [
    { flags: forTs, formats: 'transport streams' },
    { flags: [(format === 'ts' || format === 'annexb') && sampleEntry && '--sample-entry'], formats: 'MP4' },
    { flags: [format === 'annexb' && dolbyVision && '--dolby-vision'], formats: 'MP4 and transport streams' },
  ].flatMap(({ flags, formats }) =>
    flags.some(Boolean) ? `${flags.filter(Boolean).join(' and ')} is for ${formats}` : [],
  );
  if (unused.length > 0) notifier.warning('unused-option', `${unused.join('; ')}, and has no effect here`);
}
