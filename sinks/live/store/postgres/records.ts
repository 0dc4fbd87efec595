import { isDeepStrictEqual } from 'node:util';
import type { Limits } from '../../limits.js';
import { listingOf } from '../listing.js';
import { lifeOf, tagOf } from '../record.js';
import type { Commit, Sighting } from '../store.js';
import type { Row } from './connections.js';
import { Copies, digestOf } from './copies.js';
import type { Database } from './database.js';
import { decodeRecord } from './list.js';
import { patchOf } from './patch.js';
import { SCHEMA_VERSION } from './schema.js';
import { asKey, MAX_PLAIN_TERMS, MAX_PLAIN_WORDS, MAX_WORDS, wordsOfMessages, wordsOfName } from './terms.js';

const REMEMBERED_RUNS = 5000;

/**
 * Reads and swaps the records of runs. A row holds the whole record, as every release expects, but one that both sides
 * have does not travel again. The text of a statement travels each time, which is why these are terse.
 */
export class Records {
  private readonly database: Database;
  private readonly limits: Limits;
  private readonly copies = new Copies();
  /** The word counts of runs whose index is filling up, so that their messages need not be parsed. */
  private readonly indexed = new Map<string, number>();

  constructor(database: Database, limits: Limits) {
    this.database = database;
    this.limits = limits;
  }

  /** A standby cannot read the unlogged table of lives, so no answer comes from a replica. */
  async inspect(id: string): Promise<Sighting> {
    const s = this.database.prefix;
    const copy = this.copies.get(id);
    const [row] = await this.database.query(
      `SELECT CASE WHEN sha256(convert_to(r.record, 'UTF8')) = $3 THEN '' ELSE r.record END AS record,
        (r.life <> l.name)::text AS restarted, (extract(epoch FROM now() - l.since) * 1000)::text AS uptime
        FROM ${s}life($1) l LEFT JOIN ${s}runs r ON r.id = $2 AND r.expires_at > now()`,
      [SCHEMA_VERSION, asKey(id), copy && digestOf(copy.json)],
    );
    const { record: sent, restarted, uptime } = row as Row;
    const json = sent === '' ? copy?.json : sent;
    const record = json ? decodeRecord(id, json) : undefined;
    if (!record) this.copies.forget(id);
    else if (sent) this.copies.keep(id, record, sent);
    return { record, restarted: restarted === 'true', uptime: Math.ceil(Number(uptime)) };
  }

  /** As `Store.commit`. */
  async commit(id: string, commit: Commit): Promise<boolean> {
    const { expected, sameEpoch = false, record, chunk, notice, listing, announceCancel } = commit;
    const { limits, database } = this;
    const s = database.prefix;
    const values: unknown[] = [];
    const bind = (value: unknown): string => {
      if (value === undefined) return 'NULL';
      if (Array.isArray(value) && value.length === 0) return "'{}'";
      return Number.isSafeInteger(value) ? `${value}` : `$${values.push(value)}`;
    };
    const key = bind(asKey(id));

    const json = JSON.stringify(record);
    const deleted = record.deleted ?? false;
    const { summary } = listingOf(id, record);
    const listed = !deleted && summary.createdAt !== 0;
    const copy = expected === '' ? undefined : this.copies.get(id);
    // What the row has for lists, and what feeds were last told, need not be sent again.
    const told = listed && sameEpoch ? copy?.summary : undefined;
    const sameKeys = told && told.name === summary.name && isDeepStrictEqual(told.tags, summary.tags);

    // The scopes that changed are in the notice, so the patch can take them from there.
    const { opening = '', ...head } = notice?.() ?? {};
    const frame = (notice || copy) && bind(opening);
    const [text, from] = copy ? patched(s, key, copy.json + opening, frame as string, json, bind) : [bind(json), ''];
    const { plain, alarms, plainParts, alarmParts } = wordsOfMessages(chunk?.text ?? '', this.indexed.get(id) ?? 0);
    const swap = [SCHEMA_VERSION, key, bind(expected), sameEpoch, bind(tagOf(record)), text];
    const keep = [bind(lifeOf(record, limits)), deleted];
    const find = [
      ...(listed ? [bind(record.status), bind(summary.traceId)] : ['NULL', 'NULL']),
      ...(sameKeys
        ? ['tags', 'name_words']
        : (listed ? [summary.tags.map(asKey), wordsOfName(summary.name)] : [[], []]).map(bind)),
    ];
    const append = [chunk?.from, chunk?.to, chunk?.text, record.position - limits.history, limits.historyBytes];
    const index = [bind(plain), MAX_PLAIN_WORDS, bind(alarms), MAX_WORDS];
    const announce = [
      notice ? `${bind(`${JSON.stringify(head).slice(0, -1)},"opening":`)}||to_json(${frame}::text)||'}'` : 'NULL',
      listing && !isDeepStrictEqual(told, summary) ? bind(JSON.stringify(listing())) : 'NULL',
      announceCancel,
    ];
    const given = [...swap, ...keep, ...find, ...append.map(bind), ...index, ...announce];
    let sql = `SELECT ${s}commit(${given})::text AS words${from}`;
    if (plainParts.length + alarmParts.length > 0) sql = withParts(s, key, sql, bind(plainParts), bind(alarmParts));

    const [row] = await database.query(sql, values);
    // The row is not what its copy says, so the next try has to read it.
    if (!row) this.copies.forget(id);
    if (!row?.words) return false;
    this.copies.keep(id, record, json, listed ? summary : undefined);
    this.noteIndexed(id, Number(row.words));
    return true;
  }

  private noteIndexed(id: string, words: number): void {
    this.indexed.delete(id);
    if (words >= MAX_PLAIN_WORDS) this.indexed.set(id, words);
    if (this.indexed.size > REMEMBERED_RUNS) this.indexed.delete(this.indexed.keys().next().value as string);
  }
}

/** An expression that makes `json` of the stored record, and a FROM that has no row unless that and `frame` are `source`. */
function patched(
  s: string,
  key: string,
  source: string,
  frame: string,
  json: string,
  bind: (value: unknown) => string,
): [string, string] {
  const bytes = Buffer.from(source);
  const { added, starts, lengths } = patchOf(bytes, Buffer.from(json));
  const stretches = `unnest('{${starts}}'::int[],'{${lengths}}'::int[])WITH ORDINALITY p(f,n,i)`;
  return [
    `(SELECT convert_from(string_agg(substr(b,f,n),''ORDER BY i),'UTF8')FROM ${stretches})`,
    ` FROM ${s}runs,convert_to(record||${frame}||${bind(added)},'UTF8')b` +
      ` WHERE id=${key} AND sha256(b)=${bind(digestOf(source + added))}`,
  ];
}

/** Adds parts of words beside a commit. Its function would count them as words, and leave less room for those. */
function withParts(s: string, key: string, commit: string, plain: string, alarms: string): string {
  const fitting = `(${plain}::text[])[:${MAX_PLAIN_TERMS}-n]||(${alarms}::text[])[:${2 * MAX_PLAIN_TERMS}-n]`;
  return (
    `WITH c AS(${commit}),w AS(INSERT INTO ${s}words SELECT key,false,unnest(${fitting})FROM c,${s}runs,` +
    `LATERAL(SELECT count(*)n FROM ${s}words WHERE run=key)t WHERE id=${key} AND expires_at>now()AND words>''` +
    'ON CONFLICT DO NOTHING)TABLE c'
  );
}
