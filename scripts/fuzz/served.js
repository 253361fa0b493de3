// Runs a job on a folder that is served on the loopback interface, by a server that answers in random ways.
import { MANNERS, serve } from '../../test/support/server.js';
import { pick } from './mutate.js';

export async function whileServed(random, folder, job) {
  const { fetch } = globalThis;
  let close;
  const base = await serve(folder, {
    answer: ({ send }) => send(pick(random, Object.keys(MANNERS))),
    onEnd: (action) => (close = action),
  });
  // A mutated document may name any address, and no other is requested.
  globalThis.fetch = (url, options) => fetch(url.startsWith(base) ? url : `${base}absent`, options);
  try {
    await job(base);
  } finally {
    globalThis.fetch = fetch;
    close();
  }
}
