import { postgresStore } from 'scopebus/postgres';
import { redisStore } from 'scopebus/redis';
import { query } from '../../test/support/postgres.js';
import { startPostgres } from './postgres.js';
import { startRedis } from './redis.js';

const COPY = `WITH copies AS (
  INSERT INTO scopebus.scopebus_runs (id, tag, life, record, status, tags, expires_at, sweep_at)
  SELECT left(id, 24) || lpad(to_hex(n), 12, '0'), tag, life, replace(record, '"user:0"', '"user:' || n % $3 || '"'),
    status, ARRAY['user:' || n % $3], expires_at, sweep_at
  FROM scopebus.scopebus_runs, generate_series(1, $2::int) n WHERE id = $1 RETURNING id, tags
) INSERT INTO scopebus.scopebus_tags SELECT tags[1], id FROM copies`;

/** Resolves to the address of a new store of that kind. The memory store has none. */
export async function startStore(kind) {
  if (kind === 'memory') return undefined;
  return (await (kind === 'redis' ? startRedis() : startPostgres())).url;
}

export function storeAt(url) {
  return url && (url.startsWith('redis') ? redisStore : postgresStore)({ url });
}

/** Adds `count` ended runs, tagged in turn for each of `users`. On Postgres they are copies of one, which saves minutes. */
export async function addEnded(runs, url, count, users = 1) {
  const add = async (n) => {
    const { id } = await runs.open({ name: 'import', tags: [`user:${n % users}`] });
    return runs.end(id).then(() => id);
  };
  if (url?.startsWith('postgres')) {
    await query(url, COPY, [await add(0), count - 1, users]);
    return query(url, 'ANALYZE');
  }
  let next = 0;
  const work = async () => {
    while (next < count) await add(next++);
  };
  await Promise.all(Array.from({ length: 100 }, work));
}
