import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import type { LiveOptions } from 'scopebus/live';
import { postgresStore } from 'scopebus/postgres';

const SECRET_FILE = new URL('../../.cache/example-secret', import.meta.url);

/** Where the runs are kept: in Postgres if there is an address, or else in memory. */
export function historyIn(url: string | undefined): Pick<LiveOptions, 'store' | 'secret'> {
  return url === undefined
    ? {}
    : { store: postgresStore({ url }), secret: process.env.SCOPEBUS_SECRET || keptSecret() };
}

/** A page's token outlives a restart only if the secret does. A secret in the source would let anyone make tokens. */
function keptSecret(): string {
  if (!existsSync(SECRET_FILE)) {
    mkdirSync(new URL('.', SECRET_FILE), { recursive: true });
    writeFileSync(SECRET_FILE, randomBytes(32).toString('base64url'), { mode: 0o600 });
  }
  return readFileSync(SECRET_FILE, 'utf8');
}
