import { postgresStore } from 'scopebus/postgres';
import { redisStore } from 'scopebus/redis';
import { startPostgres } from './postgres.js';
import { startRedis } from './redis.js';

/** Resolves to the address of a new store of that kind. The memory store has none. */
export async function startStore(kind) {
  if (kind === 'memory') return undefined;
  return (await (kind === 'redis' ? startRedis() : startPostgres())).url;
}

export function storeAt(url) {
  return url && (url.startsWith('redis') ? redisStore : postgresStore)({ url });
}

/** Opens and ends `count` runs, 100 at a time. */
export async function addEnded(runs, count, tagsOf = () => []) {
  let next = 0;
  const work = async () => {
    while (next < count) await runs.end((await runs.open({ name: 'import', tags: tagsOf(next++) })).id, 'succeeded');
  };
  await Promise.all(Array.from({ length: 100 }, work));
}
