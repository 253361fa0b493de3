import { type Consumer, copyOf } from '../bits/bytes.ts';
import { enforce, type Limits } from '../limits.ts';
import type { Pass } from '../pass/pass.ts';
import { DOCUMENT_NAMES, type DocumentFormat } from './model.ts';

/** Buffers an MPD or a playlist to its end, since neither is parsed as a stream. */
export function gatherDocument(limits: Limits, onManifest: (bytes: Buffer) => void): Consumer {
  const chunks: Buffer[] = [];
  let length = 0;
  return {
    push(bytes) {
      length += bytes.length;
      enforce(limits, 'maxManifestBytes', length, 'the size of the manifest');
      chunks.push(copyOf(bytes));
    },
    end: () => onManifest(Buffer.concat(chunks)),
  };
}

export function warnOfNoMedia({ notifier }: Pass, format: DocumentFormat): void {
  const problem = `the ${DOCUMENT_NAMES[format]} comes from no folder, so its media is not read`;
  notifier.warning('no-media', `${problem}; name the file to fix the presentation`);
}
