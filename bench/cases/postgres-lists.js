import assert from 'node:assert/strict';
import { CurrentScope, flush } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { postgresStore } from 'scopebus/postgres';
import { finish, options } from '../support/case.js';
import { SECRET } from '../support/feeds.js';
import { clock, percentile } from '../support/numbers.js';
import { startPostgres } from '../support/postgres.js';

// One run goes through the store. SQL then copies its rows, each copy with its own id, user and order number.

const MESSAGES = 50;
const BATCH = 10;
const RUNS_OF_A_USER = 100;
const CALLS = 400;
const ORDER = 'ord0000000';
const ITEMS = ['apples', 'bolts', 'cables', 'drills', 'easels', 'fuses', 'gloves', 'hinges', 'inks', 'jars'];
const STEPS = ['Fetched', 'Checked', 'Priced', 'Saved', 'Indexed'];

// These settings speed the load up, and play no part in a read.
const postgres = await startPostgres({ fsync: 'off', wal_level: 'minimal', max_wal_senders: 0, max_wal_size: '4GB' });

async function load(schema, count) {
  const runs = createLiveRuns({ store: postgresStore({ url: postgres.url, schema }), secret: SECRET });
  const { id, done } = await runs.start({ name: 'Price import', tags: ['user:0'] }, async () => {
    for (let n = 0; n < MESSAGES; n++) {
      const what = n === 25 ? `order ${ORDER}` : ITEMS[n % BATCH];
      CurrentScope.info(`${STEPS[Math.floor(n / BATCH)]} ${what} of the supplier's price list`);
      if (n % BATCH === BATCH - 1) await flush();
    }
  });
  await done;
  await flush();
  const s = `${schema}.scopebus_`;
  const copies = `(SELECT n, '00000000-0000-7000-8000-' || lpad(n::text, 12, '0') AS id, 'ord' || lpad(n::text, 7, '0') AS word,
    'user:' || n % ${count / RUNS_OF_A_USER} AS tag FROM generate_series(2, ${count}) n) c`;
  await postgres.query(`SET maintenance_work_mem = '256MB';
    ALTER TABLE ${s}words DROP CONSTRAINT scopebus_words_pkey;
    DROP INDEX ${s}words_word_idx;
    INSERT INTO ${s}runs SELECT n, c.id, r.tag, life, replace(record, 'user:0', c.tag), status, md5(c.id), ARRAY[c.tag],
      name_words, word_count, history_bytes, trimmed_to, expires_at, expires_at FROM ${copies}, ${s}runs r WHERE r.id = '${id}';
    INSERT INTO ${s}tags SELECT tag, id FROM ${copies};
    INSERT INTO ${s}chunks SELECT n, (k).from_position, (k).to_position, replace((k).messages, '${ORDER}', word)
      FROM (SELECT c.*, unnest(ARRAY(SELECT k FROM ${s}chunks k)) AS k FROM ${copies}) copied;
    INSERT INTO ${s}words SELECT n, (w).in_name, replace((w).word, '${ORDER}', word)
      FROM (SELECT c.*, unnest(ARRAY(SELECT w FROM ${s}words w)) AS w FROM ${copies}) copied;
    ALTER TABLE ${s}words ADD PRIMARY KEY (run, word, in_name);
    CREATE INDEX ON ${s}words (word) WHERE word <> '';
    ANALYZE ${s}runs, ${s}tags, ${s}chunks, ${s}words`);
  return { runs, schema, count, times: { first: [], tag: [], rare: [], common: [] } };
}

const sizes = [await load('tenth', options.runs / 10), await load('whole', options.runs)];
for (let call = 0; call < CALLS; call++) {
  for (const { runs, count, times } of sizes) {
    const n = 2 + ((call * 7919) % (count - 1));
    const lists = {
      first: [{}, 20],
      tag: [{ tags: [`user:${n % (count / RUNS_OF_A_USER)}`] }, 20],
      rare: [{ search: `ord${String(n).padStart(7, '0')}` }, 1],
      common: [{ search: 'saved bolts' }, 20],
    };
    for (const [name, [filter, expected]] of Object.entries(lists)) {
      const start = clock();
      const page = await runs.list(filter);
      times[name].push(clock() - start);
      assert.equal(page.runs.length, expected);
      if (call === 0) assert.equal((await runs.snapshot(page.runs[0].id)).messages.length, MESSAGES);
    }
  }
}

const [{ messages, bytes, history }] = await postgres.query(`SELECT
  (SELECT sum(to_position - from_position) FROM whole.scopebus_chunks) AS messages,
  pg_total_relation_size('whole.scopebus_chunks') AS history,
  (SELECT sum(pg_total_relation_size(format('whole.%I', tablename))) FROM pg_tables WHERE schemaname = 'whole') AS bytes`);
assert.equal(Number(messages), options.runs * MESSAGES);
const medians = sizes.flatMap(({ schema, times }) =>
  Object.entries(times).map(([name, values]) => [`${schema}.${name}`, percentile(values, 0.5)]),
);
finish({ ...Object.fromEntries(medians), bytes: bytes / messages, history: history / messages });
