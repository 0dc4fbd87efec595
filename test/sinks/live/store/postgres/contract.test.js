import { postgresStore } from 'scopebus/postgres';
import { afterAll, beforeAll, describe } from 'vitest';
import { needs } from '../../../../support/basics.js';
import { SECRET } from '../../../../support/live.js';
import { startPostgres } from '../../../../support/postgres.js';
import { storeContract } from '../../../../support/store-contract.js';

describe.runIf(needs('postgres'))('on Postgres', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.remove());

  storeContract(() => ({ store: postgresStore({ url: postgres.url, schema: postgres.newSchema() }), secret: SECRET }));
});
