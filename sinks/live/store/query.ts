import { check, checkKeys } from '../../../src/core/for-sinks.js';
import type { RunFilter } from '../../../src/protocol/feed.js';
import type { RunStatus } from '../../../src/protocol/wire.js';
import type { Journal } from './journal.js';
import { type Listing, listingOf, type Query } from './listing.js';
import type { RunRecord } from './record.js';
import { soughtBy } from './search.js';

const MAX_TAGS = 16;
const MAX_TAG = 128;
const MAX_SEARCH = 200;
const MAX_LIMIT = 100;
/** How often one call asks the store for more, to fill a page that came short. */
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
  const mayHaveGone = statuses?.some((status) => status === 'lost' || status === 'stalled');
  const asked = mayHaveGone ? [...new Set<RunStatus>([...(statuses ?? []), 'running', 'stalled'])] : statuses;
  const listings: Listing[] = [];
  let next = query.after;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const found = await journal.store.list({ ...query, statuses: asked, limit: limit - listings.length, after: next });
    for (const { id, record: stored } of found.runs) {
      const record = isOverdue(stored) ? await journal.read(id) : stored;
      if (record && (statuses?.includes(record.status) ?? true)) listings.push(listingOf(id, record));
    }
    ({ next } = found);
    if (next === undefined || listings.length === limit) break;
  }
  return { listings, next };
}

function isOverdue({ leases, stalledAt }: RunRecord): boolean {
  return stalledAt !== undefined || Object.values(leases).some(({ until }) => until < Date.now());
}
