import { rmSync } from 'node:fs';
import { startPostgres as start } from '../../test/support/postgres.js';

/** A Postgres with its default settings, fsync among them, that goes when this process does. */
export async function startPostgres(settings) {
  const postgres = await start({ fsync: 'on', ...settings });
  process.on('exit', () => rmSync(postgres.folder, { recursive: true, force: true, maxRetries: 10 }));
  return postgres;
}
