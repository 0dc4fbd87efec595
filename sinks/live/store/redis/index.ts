import type { Cluster, Redis } from 'ioredis';
import { check, checkKeys, loadPeer, OPEN_STORE } from '../../../../src/core/for-sinks.js';
import type { RunStore } from '../store.js';
import { RedisConnection } from './connection.js';
import { RedisStore } from './store.js';

export interface RedisStoreOptions {
  /** As in `redis://127.0.0.1:6379`. */
  url?: string;
  /** Your own ioredis client or cluster, in place of `url`. It is duplicated once for subscriptions, and left open. */
  client?: Redis | Cluster;
  /** Starts every key and channel. `scopebus:` by default. */
  prefix?: string;
}

/**
 * Keeps live runs in Redis, for several processes to share. `createLiveRuns` opens its two connections.
 *
 * @example
 * const runs = createLiveRuns({ server, store: redisStore({ url }), secret });
 */
export function redisStore(options: RedisStoreOptions): RunStore {
  checkKeys('redisStore', options, ['url', 'client', 'prefix']);
  const { url, client, prefix = 'scopebus:' } = options;
  if ((url === undefined) === (client === undefined)) throw new TypeError('redisStore: give either a url or a client');
  // The value is left out of this error, since it may hold a password.
  if (url !== undefined && !(/^rediss?:\/\//.test(url) && URL.canParse(url))) {
    throw new TypeError('redisStore: url must be an address that starts with redis:// or rediss://');
  }
  const usable =
    client === undefined || (typeof client?.duplicate === 'function' && typeof client.evalsha === 'function');
  check('redisStore', usable, 'client', 'an ioredis client', client);
  check('redisStore', typeof prefix === 'string' && !/[{}]/.test(prefix), 'prefix', 'a string without braces', prefix);
  // Before version 4, ioredis cannot be told to leave retries to us.
  const ioredis = client ? undefined : loadPeer<typeof import('ioredis')>('redisStore', 'ioredis', '4');

  return {
    [OPEN_STORE](host) {
      const commands = (client ?? connect(ioredis as NonNullable<typeof ioredis>, url as string)) as Redis;
      const subscriber = client?.isCluster
        ? commands.duplicate()
        : commands.duplicate({ autoResubscribe: false, enableAutoPipelining: false });
      return new RedisStore(
        new RedisConnection(commands, !client),
        new RedisConnection(subscriber, true),
        prefix,
        host,
      );
    },
  };
}

function connect(ioredis: typeof import('ioredis'), url: string): Redis {
  // In version 4 and early in 5, the module is the class and has no export by that name.
  const Client = ioredis.Redis ?? (ioredis as unknown as typeof Redis);
  return new Client(url, {
    // Publishers retry by themselves, and know what may be repeated.
    maxRetriesPerRequest: 0,
    retryStrategy: (attempts) => Math.min(50 * attempts, 1000),
    keepAlive: 10_000,
    disconnectTimeout: 100,
  });
}
