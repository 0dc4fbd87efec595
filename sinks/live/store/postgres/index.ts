import type { Pool } from 'pg';
import { check, checkKeys, loadPeer, OPEN_STORE } from '../../../../src/core/for-sinks.js';
import type { RunStore } from '../store.js';
import { Connections, MAX_CONNECTIONS, TIMEOUT } from './connections.js';
import { Database } from './database.js';
import { migration } from './schema.js';
import { PostgresStore } from './store.js';

const THIRTY_DAYS = 30 * 24 * 3_600_000;

export interface PostgresSchemaOptions {
  /** The schema that holds the tables. `scopebus` by default. */
  schema?: string;
}

export interface PostgresStoreOptions extends PostgresSchemaOptions {
  /** As in `postgres://app@127.0.0.1:5432/app`. */
  url?: string;
  /** Your own `Pool` of pg, in place of `url`. It is left open. */
  // Described by its shape, so that an app needs no @types/pg.
  pool?: { connect(): Promise<unknown>; readonly totalCount: number };
  /** With `false`, the store never creates or upgrades its tables; run the SQL of `postgresSchema` yourself. */
  migrate?: boolean;
}

/**
 * Keeps live runs in Postgres, for several processes to share. Ended runs stay for 30 days by default.
 *
 * @example
 * const runs = createLiveRuns({ server, store: postgresStore({ url }), secret });
 */
export function postgresStore(options: PostgresStoreOptions): RunStore {
  // Errors leave the values of these out, since they may hold a password.
  if (typeof options === 'string') throw new TypeError('postgresStore: give the address as { url }');
  if (options && 'connect' in options) throw new TypeError('postgresStore: give the pool as { pool }');
  checkKeys('postgresStore', options, ['url', 'pool', 'schema', 'migrate']);
  const { url, migrate = true } = options;
  const pool = options.pool as (Pool & { Client?: unknown }) | undefined;
  if ((url === undefined) === (pool === undefined)) throw new TypeError('postgresStore: give either a url or a pool');
  if (pool !== undefined && !(typeof pool?.connect === 'function' && typeof pool.Client === 'function'))
    throw new TypeError('postgresStore: pool must be a Pool of the pg package');
  const schema = readSchema('postgresStore', options);
  check('postgresStore', typeof migrate === 'boolean', 'migrate', 'true or false', migrate);
  const openPool = pool ? () => pool : poolOpener(url as string);

  return {
    keepFor: THIRTY_DAYS,
    [OPEN_STORE]: (host) => new PostgresStore(new Database(new Connections(openPool(), !pool), schema, migrate), host),
  };
}

/**
 * The SQL that creates the store's tables, or upgrades them from any earlier version. It is safe to run again.
 *
 * @example
 * console.log(postgresSchema({ schema: 'jobs' }));
 */
export function postgresSchema(options: PostgresSchemaOptions = {}): string {
  checkKeys('postgresSchema', options, ['schema']);
  return migration(readSchema('postgresSchema', options));
}

function readSchema(where: string, { schema = 'scopebus' }: PostgresSchemaOptions): string {
  const usable = typeof schema === 'string' && /^(?!pg_)[\w-]{1,63}$/.test(schema);
  check(where, usable, 'schema', 'up to 63 ASCII letters, digits, _ and -, not starting with pg_', schema);
  return schema;
}

function poolOpener(url: string): () => Pool {
  // pg also takes an address with a user and no host, for a Unix socket.
  if (!(typeof url === 'string' && /^postgres(ql)?:\/\//.test(url) && URL.canParse(url.replace('@/', '@socket/'))))
    throw new TypeError('postgresStore: url must be an address that starts with postgres:// or postgresql://');
  const pg = loadPeer<typeof import('pg')>('postgresStore', 'pg', '8.7');
  return () =>
    new pg.Pool({
      connectionString: url,
      max: MAX_CONNECTIONS,
      connectionTimeoutMillis: TIMEOUT,
      allowExitOnIdle: true,
      keepAlive: true,
      fallback_application_name: 'scopebus',
    });
}
