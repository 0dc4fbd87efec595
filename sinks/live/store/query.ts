import { check, checkKeys } from '../../../src/core/for-sinks.js';
import type { RunFilter } from '../../../src/protocol/feed.js';
import type { RunStatus } from '../../../src/protocol/wire.js';
import type { Journal } from './journal.js';
import { heldUntil, type Listing, listingOf, type Query } from './listing.js';
import { soughtBy } from './search.js';

const MAX_TAGS = 16;
const MAX_TAG = 128;
const MAX_SEARCH = 200;
const MAX_LIMIT = 100;
/** How often one search asks the store for more, to fill a page that came short. */
const MAX_ROUNDS = 5;
const STATUSES: readonly RunStatus[] = ['pending', 'running', 'stalled', 'succeeded', 'failed', 'cancelled', 'lost'];

export interface ListOptions extends RunFilter {
  /** The `next` of the page before. */
  after?: string | undefined;
}

export function readTags(where: string, tags: unknown = []): string[] {
  check(where, Array.isArray(tags), 'tags', 'an array', tags);
  const list = [...(tags as unknown[])];
  if (list.length > MAX_TAGS)
    throw new RangeError(`${where}: there are ${list.length} tags, and the most is ${MAX_TAGS}`);
  for (const tag of list)
    check(
      where,
      typeof tag === 'string' && tag !== '' && tag.length <= MAX_TAG,
      'each tag',
      `a string of 1 to ${MAX_TAG} characters`,
      tag,
    );
  return [...new Set(list as string[])];
}

export function readQuery(where: string, options: ListOptions): Query {
  checkKeys(where, options, ['tags', 'status', 'search', 'limit', 'after']);
  const { status, search = '', limit = 20, after } = options;
  const statuses = status === undefined ? undefined : [status].flat();
  check(where, (statuses?.length ?? 0) <= STATUSES.length, 'status', `at most ${STATUSES.length} statuses`, status);
  for (const each of statuses ?? [])
    check(where, STATUSES.includes(each), 'status', `one of ${STATUSES.join(', ')}`, each);
  check(
    where,
    typeof search === 'string' && search.length <= MAX_SEARCH,
    'search',
    `a string of up to ${MAX_SEARCH} characters`,
    search,
  );
  check(
    where,
    Number.isInteger(limit) && limit >= 1 && limit <= MAX_LIMIT,
    'limit',
    `a whole number from 1 to ${MAX_LIMIT}`,
    limit,
  );
  check(
    where,
    after === undefined || (typeof after === 'string' && /^[\w-]{1,64}$/.test(after)),
    'after',
    'the next of an earlier page',
    after,
  );
  return {
    tags: readTags(where, options.tags),
    statuses,
    search: search.trim() || undefined,
    words: soughtBy(search),
    limit,
    after,
  };
}

export interface ListingPage {
  readonly listings: readonly Listing[];
  readonly next: string | undefined;
}

/** One page. A run whose process has gone unnoticed is marked on the way, so that no list shows it as running. */
export async function findRuns(journal: Journal, query: Query): Promise<ListingPage> {
  const { statuses, limit } = query;
  if (wantsDead(query)) await markDead(journal, query.tags);
  const listings: Listing[] = [];
  let next = query.after;
  for (let round = 0; round < MAX_ROUNDS || query.search === undefined; round++) {
    const found = await journal.store.list({ ...query, limit: limit - listings.length, after: next });
    for (const { id, record: stored } of found.runs) {
      const record = heldUntil(stored) < Date.now() ? await journal.read(id) : stored;
      if (record && (statuses?.includes(record.status) ?? true)) listings.push(listingOf(id, record));
    }
    ({ next } = found);
    if (next === undefined || listings.length === limit) break;
  }
  return { listings, next };
}

/** Whether it asks for dead runs, and would not come across those that are still stored as alive. */
export function wantsDead({ statuses }: Query): boolean {
  const asks = (status: RunStatus): boolean => statuses?.includes(status) ?? true;
  return ((asks('lost') || asks('stalled')) && !asks('running')) || (asks('lost') && !asks('stalled'));
}

/** Marks each run with these tags whose process has gone. Feeds hear of that as of any change. */
export async function markDead(journal: Journal, tags: readonly string[]): Promise<void> {
  if (!journal.store.shared) return;
  const query = { ...readQuery('runs.list', { status: ['running', 'stalled'], limit: MAX_LIMIT }), tags };
  let after: string | undefined;
  do {
    const { runs, next } = await journal.store.list({ ...query, after });
    for (const { id, record } of runs) if (heldUntil(record) < Date.now()) await journal.read(id);
    after = next;
  } while (after !== undefined);
}
