/** Checks a Redis URL. ioredis guesses at a bad one, and may then use another host or database, or no TLS. */
import { HevcSignalError } from '../../errors.ts';

export interface RedisUrl {
  /** The URL to give to ioredis. */
  href: string;
  /** The server, without the password. */
  name: string;
  /** The server's name, for TLS to send. RFC 6066 allows no address there. */
  servername?: string;
}

/** ioredis takes any of its options from the query. These would break BullMQ, or the way that we reconnect. */
const RESERVED_OPTIONS = ['keyPrefix', 'lazyConnect', 'maxRetriesPerRequest', 'retryStrategy'];
const CREDENTIALS = ['username', 'password'];

/** No message quotes the URL, since any part of a malformed one may be its password. */
function bad(problem: string): HevcSignalError {
  return new HevcSignalError('USAGE', `the Redis URL (--redis or REDIS_URL) ${problem}`);
}

function parse(text: string): URL {
  // In redis:6379, redis is the name of a host, as is usual among containers.
  const whole = text.trim().replace(/^redis:(?=\d+$)/, 'redis://redis:');
  if (!/^rediss?:\/\//.test(whole)) throw bad('must start with redis:// or rediss://, in lower case');
  if (!URL.canParse(whole))
    throw bad('must look like redis://user:password@host:6379/0, with any / ? or # in the password percent-encoded');
  return new URL(whole);
}

function checkCredentials({ href, username, password, pathname, searchParams }: URL): void {
  // An unescaped / ? or # ends the host early, which leaves the @ of the credentials in a later part.
  const later = [pathname, ...[...searchParams].filter(([key]) => !CREDENTIALS.includes(key)).flat()];
  if (href.includes('#') || later.some((part) => part.includes('@')))
    throw bad('has a stray / ? # or @; in a user or password, write them as %2F %3F %23 and %40');
  try {
    for (const part of [username, password]) decodeURIComponent(part);
  } catch {
    throw bad('has a bare % in its user or password; write it as %25');
  }
}

/** A number may be stated in its usual place or in the query. */
function checkNumber(what: string, stated: string[], min: number, max: number): void {
  const texts = stated.filter(Boolean);
  if (texts.some((text) => !/^\d+$/.test(text) || Number(text) < min || Number(text) > max))
    throw bad(`has a ${what} that is not a number from ${min} to ${max}`);
  if (new Set(texts.map(Number)).size > 1) throw bad(`names more than one ${what}`);
}

function checkOptions({ protocol, searchParams }: URL): void {
  const reserved = RESERVED_OPTIONS.find((key) => searchParams.has(key));
  if (reserved) throw bad(`cannot set ${reserved}`);
  // ioredis knows no ssl option, and takes any tls option but an empty one to mean TLS.
  const usesTls = searchParams.has('tls') ? searchParams.getAll('tls').every(Boolean) : protocol === 'rediss:';
  const asksForTls = protocol === 'rediss:' || /^(true|yes|1)$/i.test(searchParams.get('ssl') ?? '');
  if (asksForTls && !usesTls) throw bad('would not get the TLS that it asks for; use rediss://, without ssl or tls');
}

export function readRedisUrl(text: string): RedisUrl {
  const url = parse(text);
  checkCredentials(url);
  checkNumber('port', [url.port, ...url.searchParams.getAll('port')], 1, 65535);
  checkNumber('database', [url.pathname.replace(/^\/|\/$/g, ''), ...url.searchParams.getAll('db')], 0, 2 ** 31 - 1);
  checkOptions(url);
  const isAddress = /^\[|^[\d.]*$/.test(url.hostname);
  const servername = url.protocol === 'rediss:' && !isAddress ? url.hostname : undefined;
  return { href: url.href, name: `${url.protocol}//${url.host}`, servername };
}
