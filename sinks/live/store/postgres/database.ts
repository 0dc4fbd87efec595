import { pause } from '../../../../src/core/for-sinks.js';
import { FormatError, UnsentError } from '../store.js';
import { type Connections, RefusedError, type Row, type StatementOptions } from './connections.js';
import { migration, NEWER_SCHEMA, prefixOf, SCHEMA_VERSION } from './schema.js';

const MIGRATION_TIMEOUT = 120_000;
/** The SQLSTATEs of a schema, a table and a function that do not exist. */
const MISSING = ['3F000', '42P01', '42883'];
/** Those of a race that Postgres rolled back, as it does where the default isolation is stricter than READ COMMITTED. */
const LOST_RACE = ['40001', '40P01'];
const MAX_RACES = 30;

/** Runs statements once the schema is at this release's version. */
export class Database {
  readonly prefix: string;
  readonly schema: string;
  readonly connections: Connections;
  private readonly migrates: boolean;
  private prepared: Promise<void> | undefined;

  constructor(connections: Connections, schema: string, migrates: boolean) {
    this.connections = connections;
    this.schema = schema;
    this.prefix = prefixOf(schema);
    this.migrates = migrates;
  }

  async query<Result = Row>(text: string, values: unknown[], options?: StatementOptions): Promise<Result[]> {
    this.prepared ??= this.prepare().catch((error: Error) => {
      this.prepared = undefined;
      throw error instanceof FormatError || error instanceof UnsentError ? error : new UnsentError(error.message);
    });
    await this.prepared;
    for (let races = 0; ; races++) {
      try {
        return await this.connections.query<Result>(text, values, options);
      } catch (error) {
        if (!(error instanceof RefusedError)) throw error;
        if (error.code === NEWER_SCHEMA || MISSING.includes(error.code)) this.prepared = undefined;
        if (error.code === NEWER_SCHEMA) throw this.tooNew(Number(error.reason));
        if (!LOST_RACE.includes(error.code) || races === MAX_RACES) throw error;
      }
      await pause(Math.random() * 5 * races);
    }
  }

  private async prepare(): Promise<void> {
    let version = await this.readVersion();
    if (version < SCHEMA_VERSION && this.migrates) {
      // At a stricter level, whoever waited for the lock would not see what its holder made.
      const sql = `SET TRANSACTION ISOLATION LEVEL READ COMMITTED;\n${migration(this.schema)}`;
      await this.connections.query(sql, undefined, { timeout: MIGRATION_TIMEOUT }).catch((error: Error) => {
        throw error instanceof RefusedError ? this.tooOld(version, `could not be upgraded: ${error.reason}`) : error;
      });
      version = await this.readVersion();
    }
    if (version < SCHEMA_VERSION) throw this.tooOld(version, 'migrate is false');
    if (version > SCHEMA_VERSION) throw this.tooNew(version);
  }

  private async readVersion(): Promise<number> {
    const [server] = await this.connections.query(
      `SELECT current_setting('server_version_num') AS release, current_setting('server_encoding') AS encoding,
        (SELECT tablename::text FROM pg_tables WHERE schemaname = $1 AND tablename = 'scopebus_version') AS made`,
      [this.schema],
    );
    const { release, encoding, made } = server as Row;
    if (Number(release) < 130_000) throw new FormatError('postgresStore needs Postgres 13 or later');
    if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII')
      throw new FormatError(`postgresStore needs a database in UTF8, and this one is in ${encoding}`);
    if (made === null) return 0;
    const [row] = await this.connections.query(`SELECT version::text FROM ${this.prefix}version`);
    return Number(row?.version ?? 0);
  }

  private tooOld(version: number, why: string): Error {
    const state = version === 0 ? 'has no tables of scopebus' : `is at version ${version} of ${SCHEMA_VERSION}`;
    return new UnsentError(
      `The Postgres schema "${this.schema}" ${state}, and ${why}. Run the SQL of postgresSchema() as a role that may`,
    );
  }

  private tooNew(version: number): Error {
    return new FormatError(
      `The Postgres schema "${this.schema}" is at version ${version}, and this release reads version ${SCHEMA_VERSION}; upgrade scopebus`,
    );
  }
}
