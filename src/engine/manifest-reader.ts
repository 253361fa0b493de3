import { type Consumer, copyOf } from '../bits/bytes.ts';
import { enforce, type Limits } from '../limits.ts';

/** Gathers a manifest, which can be read only as a whole. */
export function gatherManifest(limits: Limits, onManifest: (bytes: Buffer) => void): Consumer {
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
