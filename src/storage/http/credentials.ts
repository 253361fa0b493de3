/** What a request carries for the user: the headers of `--header`, and a URL's user name and password. */

import { HevcSignalError } from '../../errors.ts';
import { safelyDecoded } from '../../manifests/uri.ts';

type Header = [name: string, value: string];

/** The headers, and the only origin that is sent them. */
export interface Credentials {
  origin: string;
  headers: Header[];
}

/** RFC 9110 5.1 and 5.5. */
const HEADER = /^\s*([\w!#$%&'*+.^`|~-]+):\s*([!-~\xA0-\xFF][\t -~\xA0-\xFF]*?)\s*$/;
/** `fetch` drops or refuses these, or they would change which bytes it gives. */
const RESERVED = /^(host|range|accept-encoding|connection|keep-alive|upgrade|expect|content-length|transfer-encoding)$/;

/** A message never quotes the text, which may be a secret. */
export function readRequestHeader(text: string): Header {
  const [, given, value] = HEADER.exec(text) ?? [];
  const name = given?.toLowerCase();
  if (!name) throw new HevcSignalError('USAGE', "--header takes 'Name: value', in quotes and on one line");
  if (RESERVED.test(name)) throw new HevcSignalError('USAGE', `--header cannot set ${given}`);
  return [name, value];
}

export function credentialsFor(url: URL, headers: string | readonly string[] = []): Credentials {
  const given = new Headers([headers].flat().map(readRequestHeader));
  return { origin: url.origin, headers: [...basicAuthorization(url), ...given] };
}

/** RFC 7617. `fetch` refuses a URL with a user name or a password, so they go into a header. */
function basicAuthorization({ username, password }: URL): Header[] {
  const pair = Buffer.from(safelyDecoded(`${username}:${password}`)).toString('base64');
  return username || password ? [['authorization', `Basic ${pair}`]] : [];
}

export function headersFor(url: URL, { origin, headers }: Credentials): Record<string, string> {
  return Object.fromEntries([...basicAuthorization(url), ...(url.origin === origin ? headers : [])]);
}
