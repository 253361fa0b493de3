/** Opens the URL that was given to `check` or `inspect`. */

import { chunksOf } from '../../bits/byte-store.ts';
import { CHUNK_BYTES } from '../../manifests/media-source.ts';
import { namesDocument } from '../../manifests/read.ts';
import { shownUrl } from '../address.ts';
import { feedChunks, type Input } from '../input.ts';
import { type Remote, RemoteFile } from './remote-file.ts';
import { RemoteFolder } from './remote-folder.ts';
import { fetchError } from './request.ts';

/** From a server that ignores Range it is read like a pipe, so a live stream can be checked too. */
export function openRemote(url: URL, remote: Remote): Input {
  const file = new RemoteFile(url, namesDocument(url.pathname) ? 'document' : 'media', remote);
  const { status, length, date, url: answering } = file.head;
  if (status !== undefined) throw fetchError(url, `the server answers ${status}`);
  const store = file.isSeekable ? file.open() : undefined;
  const chunks = (): Iterable<Buffer> => (store ? chunksOf(store, Buffer.allocUnsafeSlow(CHUNK_BYTES)) : file.pieces());
  return {
    name: shownUrl(url),
    store,
    remoteFolder: new RemoteFolder(new URL(answering), date, remote),
    feed: (core, pacing) => feedChunks(chunks(), length, core, pacing),
    close: () => file.close(),
  };
}
