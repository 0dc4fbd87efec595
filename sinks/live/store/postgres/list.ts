import { readRecord } from '../decode.js';
import type { Query } from '../listing.js';
import type { RunRecord } from '../record.js';
import type { Sought } from '../search.js';
import { FormatError, type Found } from '../store.js';
import type { Database } from './database.js';
import { asKey, wordsOfName } from './terms.js';

/** A search checks this many runs at most in one call, and leaves the rest to the next page. */
const MAX_CHECKED = 2000;
/** Sorts after every word that starts with what stands before it. */
const LAST = '\u{10ffff}';

export function decodeRecord(id: string, json: string): RunRecord {
  return readRecord(id, json, `What Postgres holds for run ${id} is not a run`);
}

/** A search starts from its rarest word. If all are common, it goes through the runs from the newest, and soon has a page. */
export async function listRuns(database: Database, query: Query): Promise<Found> {
  const { tags, statuses, search, limit, after } = query;
  const s = database.prefix;
  const values: unknown[] = [];
  const bind = (value: unknown): string => `$${values.push(value)}`;

  const filters = ['r.expires_at > now()'];
  // The index gives one status in the order of its ids. For several at once, the planner would go through all runs.
  const parts = statuses?.length
    ? [...new Set(statuses)].map((status) => `r.status = ${bind(status)}`)
    : [statuses ? 'false' : 'r.status IS NOT NULL'];
  const joins = tags.map((tag, n) => `JOIN ${s}tags t${n} ON t${n}.id = r.id AND t${n}.tag = ${bind(asKey(tag))}`);
  // The planner does not carry an inequality across a join.
  if (after !== undefined)
    for (const table of ['r', ...tags.map((_, n) => `t${n}`)]) filters.push(`${table}.id < ${bind(after)}`);
  const newest = (count: number): string => {
    const selects = parts.map(
      (part) => `(SELECT r.key, r.id, r.trace, r.record FROM ${s}runs r ${joins.join(' ')}
        WHERE ${[part, ...filters].join(' AND ')} ORDER BY r.id DESC LIMIT ${count})`,
    );
    return `SELECT * FROM (${selects.join(' UNION ALL ')}) parts ORDER BY id DESC LIMIT ${count}`;
  };

  let sql = `SELECT id, record FROM (${newest(limit + 1)}) r ORDER BY id DESC`;
  if (search !== undefined) {
    const words = query.words.length > 0 ? query.words : wordsOfName(search).map((word): Sought => [word, word]);
    const whole = bind(asKey(search.toLowerCase()));
    const exact = `r.id = ${whole} OR r.trace = ${whole}`;
    const candidates = await runsWithRarestWord(database, words);
    if (candidates) filters.push(`(r.key = ANY (${bind(candidates)}::bigint[]) OR ${exact})`);
    const last = bind(LAST);
    const lacks = (start: string): string =>
      `NOT EXISTS (SELECT FROM ${s}words WHERE run = r.key AND word >= ${start} AND word < ${start} || ${last} OFFSET 0)`;
    // OFFSET 0 keeps it a look-up for each run. The last run that was checked comes back in any case, to go on from.
    sql = `SELECT id, CASE WHEN fits THEN record END AS record, place::text FROM (
      SELECT id, record, row_number() OVER (ORDER BY id DESC) AS place, ${exact} OR NOT EXISTS (
        SELECT FROM unnest(${columnsOf(words).map((column) => `${bind(column)}::text[]`)}) sought (start, part)
        WHERE ${lacks('start')} AND (part = start OR ${lacks('part')})
      ) AS fits FROM (${newest(MAX_CHECKED)}) r ORDER BY id DESC OFFSET 0
    ) checked WHERE fits OR place = ${MAX_CHECKED} ORDER BY id DESC LIMIT ${limit + 1}`;
  }
  return pageOf(await database.query<Listed>(sql, values), limit);
}

interface Listed {
  id: string;
  record: string | null;
  place?: string;
}

function pageOf(rows: Listed[], limit: number): Found {
  const page = rows.slice(0, limit);
  const last = page.at(-1);
  const more = rows.length > limit || Number(last?.place) === MAX_CHECKED;
  return { runs: page.flatMap(readable), next: more ? last?.id : undefined };
}

/** One run of a newer release must not take the whole list away. */
function readable({ id, record }: Listed): Found['runs'] {
  try {
    return record === null ? [] : [{ id, record: decodeRecord(id, record) }];
  } catch (error) {
    if (error instanceof FormatError) return [];
    throw error;
  }
}

function columnsOf(words: readonly Sought[]): string[][] {
  return [words.map(([word]) => word), words.map(([, part]) => part)];
}

/** The keys of all runs that have that word, as an array's text, if they are few. */
async function runsWithRarestWord(database: Database, words: readonly Sought[]): Promise<string | undefined> {
  const runsWith = (start: string): string => `SELECT run FROM ${database.prefix}words
    WHERE word <> '' AND word >= ${start} AND word < ${start} || $3 ORDER BY word LIMIT ${MAX_CHECKED}`;
  const [row] = await database.query<{ keys: string }>(
    `SELECT keys::text FROM (
      SELECT ARRAY(${runsWith('start')}) || CASE WHEN part <> start THEN ARRAY(${runsWith('part')}) END AS keys
      FROM unnest($1::text[], $2::text[]) sought (start, part) OFFSET 0
    ) found WHERE cardinality(keys) < ${MAX_CHECKED} ORDER BY cardinality(keys) LIMIT 1`,
    [...columnsOf(words), LAST],
  );
  return row?.keys;
}
