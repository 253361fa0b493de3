/** BullMQ and its Redis client, which are optional peers. */
import type * as Bullmq from 'bullmq';
import type { Redis } from 'ioredis';
import { HevcSignalError } from '../../errors.ts';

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

/** Redis has to answer now. Once it has, a connection that `persists` rides out its restarts. */
export async function connect({ redis, queue }: QueueAddress, persists: boolean): Promise<Connection> {
  if (!URL.canParse(redis) || !/^rediss?:$/.test(new URL(redis).protocol))
    throw new HevcSignalError('USAGE', '--redis takes a URL such as redis://host:6379');
  if (!/^[^:]+$/.test(queue)) throw new HevcSignalError('USAGE', '--queue takes a name without a colon');
  const { protocol, host } = new URL(redis);
  const name = `${protocol}//${host}`;
  const [bullmq, ioredis] = await Promise.all([import('bullmq'), import('ioredis')]).catch((cause) => {
    throw new HevcSignalError('QUEUE', 'queue and worker need two more packages; run npm install bullmq ioredis', {
      cause,
    });
  });
  let connected = false;
  let problem: Error | undefined;
  const client = new ioredis.Redis(redis, {
    lazyConnect: true,
    maxRetriesPerRequest: persists ? null : 0,
    retryStrategy: (attempt) => (connected && persists ? Math.min(attempt * 200, 5000) : null),
  }).on('error', (error: Error) => {
    problem = error;
  });
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error('it does not answer')), CONNECT_MILLISECONDS);
  });
  try {
    await Promise.race([client.connect().then(() => client.ping()), silence]);
  } catch (error) {
    client.disconnect();
    const { message, code } = (problem ?? error) as NodeJS.ErrnoException;
    throw new HevcSignalError(
      'QUEUE',
      `cannot reach Redis at ${name}: ${message || code}; start it, or name another with --redis`,
      { cause: error },
    );
  } finally {
    clearTimeout(timer);
  }
  connected = true;
  return { bullmq, client, name };
}
