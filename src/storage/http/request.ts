/** One GET request through Node's `fetch`, with its redirects. */

import { HevcSignalError } from '../../errors.ts';
import { isOnServer } from '../../manifests/uri.ts';
import { shownUrl } from '../address.ts';
import { type Credentials, headersFor } from './credentials.ts';

/** RFC 9110 15.4. */
const REDIRECTS = [301, 302, 303, 307, 308];
/** As in the Fetch Standard. */
const MOST_REDIRECTS = 20;

export function fetchError(url: URL, why: string): HevcSignalError {
  return new HevcSignalError('IO', `cannot fetch ${shownUrl(url)}: ${why}`);
}

/** `fetch` would send most of the user's headers on to another origin, so the redirects are followed here. */
export async function get(
  url: URL,
  range: string | undefined,
  credentials: Credentials,
  signal: AbortSignal,
): Promise<Response> {
  let at = url;
  for (let count = 0; count <= MOST_REDIRECTS; count++) {
    const headers = { ...headersFor(at, credentials), ...(range && { range }) };
    const response = await fetch(shownUrl(at) + at.search, { headers, redirect: 'manual', signal });
    const location = REDIRECTS.includes(response.status) && response.headers.get('location');
    if (!location) return response;
    await response.body?.cancel();
    const next = URL.canParse(location, at.href) && new URL(location, at);
    if (!next || !isOnServer(next)) throw fetchError(url, 'the server redirects to what is no http or https URL');
    at = next;
  }
  throw fetchError(url, `the server redirects more than ${MOST_REDIRECTS} times`);
}

/** RFC 9110 10.2.3: Retry-After is a number of seconds or a date. NaN if it is neither. */
export function secondsToRetry({ headers }: Response): number {
  const text = headers.get('retry-after') ?? '';
  const now = Date.parse(headers.get('date') ?? '') || Date.now();
  return /^\d+$/.test(text) ? Number(text) : (Date.parse(text) - now) / 1000;
}
