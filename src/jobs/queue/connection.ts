/** BullMQ and its Redis client, which are optional peers. */
import type * as Bullmq from 'bullmq';
import type { Redis } from 'ioredis';
import { HevcSignalError } from '../../errors.ts';
import { readRedisUrl } from './redis-url.ts';

export interface QueueAddress {
  redis: string;
  queue: string;
}

export interface Connection {
  bullmq: typeof Bullmq;
  client: Redis;
  /** The URL without its password. */
  name: string;
}

const CONNECT_MILLISECONDS = 5000;

function isFromSelect(error: Error): boolean {
  return (error as { command?: { name: string } }).command?.name === 'select';
}

function explain(cause: NodeJS.ErrnoException, name: string, database: number | undefined): HevcSignalError {
  const reason = cause.message || cause.code;
  if (/^(NOAUTH|WRONGPASS)/.test(cause.message))
    return new HevcSignalError('USAGE', `Redis at ${name} needs the right user and password in the URL`, { cause });
  if (isFromSelect(cause))
    return new HevcSignalError('USAGE', `Redis at ${name} refuses database ${database}: ${reason}`, { cause });
  const message = `cannot reach Redis at ${name}: ${reason}; start it, or name another with --redis`;
  return new HevcSignalError('QUEUE', message, { cause });
}

/** Fails unless Redis answers at once. After that, a connection that `persists` reconnects when Redis restarts. */
export async function connect({ redis, queue }: QueueAddress, persists: boolean): Promise<Connection> {
  const { href, name, servername } = readRedisUrl(redis);
  if (!/^[^:]+$/.test(queue)) throw new HevcSignalError('USAGE', '--queue takes a name without a colon');
  const [bullmq, ioredis] = await Promise.all([import('bullmq'), import('ioredis')]).catch((cause) => {
    throw new HevcSignalError('QUEUE', 'queue and worker need two more packages; run npm install bullmq ioredis', {
      cause,
    });
  });
  let connected = false;
  let problem: Error | undefined;
  const client: Redis = new ioredis.Redis(href, {
    // A proxy in front of Redis routes by the server's name, which ioredis does not send unasked.
    ...(servername && { tls: { servername } }),
    lazyConnect: true,
    maxRetriesPerRequest: persists ? null : 0,
    retryStrategy: (attempt) => (connected && persists ? Math.min(attempt * 200, 5000) : null),
  }).on('error', (error: Error) => {
    problem ??= error;
    // When SELECT fails, ioredis would go on in database 0. This makes it a failed attempt to connect.
    if (isFromSelect(error)) client.disconnect(true);
  });
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error('it does not answer')), CONNECT_MILLISECONDS);
  });
  try {
    await Promise.race([client.connect().then(() => client.ping()), silence]);
  } catch (error) {
    client.disconnect();
    throw explain(problem ?? (error as Error), name, client.options.db);
  } finally {
    clearTimeout(timer);
  }
  connected = true;
  return { bullmq, client, name };
}
