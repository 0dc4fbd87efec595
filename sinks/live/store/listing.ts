// What lists and feeds know of a run, and the rules for finding one, which are the same in every store.
import type { RunSummary } from '../../../src/protocol/feed.js';
import type { RunStatus } from '../../../src/protocol/wire.js';
import type { RunRecord } from './record.js';

export interface Listing {
  readonly summary: RunSummary & { readonly tags: readonly string[] };
  /** Tells the later of two listings of one run. */
  readonly revision: number;
  readonly deleted?: true | undefined;
}

export interface Query {
  readonly tags: readonly string[];
  readonly statuses: readonly RunStatus[] | undefined;
  /** Trimmed, and never empty. */
  readonly search: string | undefined;
  /** The `wordsOf` the search. */
  readonly words: readonly string[];
  readonly limit: number;
  /** Only runs with a lower id, which are the older ones. */
  readonly after: string | undefined;
}

/** Longer words are cut, so that a blob in a message cannot swell an index. */
const MAX_WORD = 40;
/** Chinese and Japanese put no spaces between words, so each of their characters counts as one. */
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}])[\p{L}\p{N}\p{M}])+/gu;

/** Runs of letters and digits, in lower case. They hold no quote, wildcard, NUL or lone surrogate. */
export function wordsOf(text: string): string[] {
  const words = text.normalize('NFKC').toLowerCase().match(WORD) ?? [];
  return words.map((word) => (word.length > MAX_WORD ? [...word].slice(0, MAX_WORD).join('') : word));
}

export function listingOf(id: string, record: RunRecord): Listing {
  const {
    tags = [],
    status,
    createdAt = 0,
    startedAt,
    endedAt,
    counts = {},
    cancelRequested,
    revision,
    deleted,
  } = record;
  const roots = record.scopes.filter(({ parentId }) => parentId === undefined);
  const name = record.name ?? roots[0]?.name;
  const progress = roots.findLast((root) => root.progress)?.progress;
  const traceId = roots.findLast((root) => root.traceId)?.traceId;
  return {
    summary: { id, name, tags, status, progress, createdAt, startedAt, endedAt, counts, traceId, cancelRequested },
    revision,
    deleted,
  };
}

export function hasTags(own: readonly string[] = [], wanted: readonly string[]): boolean {
  return wanted.every((tag) => own.includes(tag));
}

/** Whether a run fits all of a query but its search. */
export function fitsFilters({ summary, deleted }: Listing, { tags, statuses, after }: Query): boolean {
  if (deleted || summary.createdAt === 0 || (after !== undefined && summary.id >= after)) return false;
  return hasTags(summary.tags, tags) && (statuses?.includes(summary.status) ?? true);
}

/** It never looks at tags, which a feed's reader may not know. */
export function fitsSearch({ id, traceId, name = '' }: RunSummary, { search, words }: Query): boolean {
  if (search === undefined || [id, traceId].includes(search.toLowerCase()) || name === search) return true;
  const own = wordsOf(name);
  return words.length > 0 && words.every((word) => own.some((candidate) => candidate.startsWith(word)));
}

export function fits(id: string, record: RunRecord, query: Query): boolean {
  const listing = listingOf(id, record);
  return fitsFilters(listing, query) && fitsSearch(listing.summary, query);
}
