import type { FeedFrame, RunFilter, RunSummary } from '../protocol/feed.js';
import { type ConnectionOptions, type Following, follow } from './connection/follow.js';
import { tell } from './listeners.js';

export interface FeedOptions extends ConnectionOptions, RunFilter {}

export interface FeedSnapshot {
  /** One page, newest first. */
  readonly runs: readonly RunSummary[];
  /** Its number, from 1. */
  readonly page: number;
  readonly hasNext: boolean;
  /** The page or the filter has changed, and `runs` is still the one before. */
  readonly loading: boolean;
  readonly connection: 'connecting' | 'open' | 'reconnecting' | 'closed';
  /** Why the last connection or request failed. */
  readonly error: string | undefined;
  /** The server's clock minus this one, in milliseconds. */
  readonly clockOffset: number;
}

export interface Feed {
  /** The same object until something changes. */
  getSnapshot(): FeedSnapshot;
  /** Calls the listener now and after each change. Returns the undoing. */
  subscribe(listener: (snapshot: FeedSnapshot) => void): () => void;
  /** Replaces the filter, and goes back to the first page. */
  setFilter(filter: RunFilter): void;
  nextPage(): void;
  previousPage(): void;
  close(): void;
}

export const FEED_CONNECTING: FeedSnapshot = {
  runs: [],
  page: 1,
  hasNext: false,
  loading: true,
  connection: 'connecting',
  error: undefined,
  clockOffset: 0,
};

/** What a view shows while it has no token. */
export const FEED_IDLE: FeedSnapshot = { ...FEED_CONNECTING, connection: 'closed', loading: false };

/**
 * Follows the list of the runs that a token from `runs.feedToken` covers.
 *
 * @example
 * watchRuns({ token, status: 'running' }).subscribe(({ runs }) => { badge.textContent = String(runs.length); });
 */
export function watchRuns(options: FeedOptions): Feed {
  const listeners = new Set<(snapshot: FeedSnapshot) => void>();
  let snapshot = FEED_CONNECTING;
  let filter: RunFilter = options;
  /** The `after` of each page past the first, up to this one. */
  let trail: string[] = [];
  let next: string | undefined;
  let following: Following | undefined;
  /** The watch of the page before is kept until this one is answered, or its connection would close in between. */
  let former: Following | undefined;
  let closed = false;

  function publish(change: Partial<FeedSnapshot>): void {
    snapshot = { ...snapshot, ...change };
    tell(listeners, snapshot);
  }

  function dropFormer(): void {
    former?.stop();
    former = undefined;
  }

  function ask(): void {
    if (closed) return;
    const { tags, status, search, limit } = filter;
    const query = { tags, status, search, limit, after: trail.at(-1) };
    let refusal: string | undefined;
    if (former) following?.stop();
    else former = following;
    next = undefined;
    const mine = follow('watchRuns', options, {
      request: (token) => [{ type: 'feed', token, query }],
      receive(json) {
        const frame = json as FeedFrame | { type: 'refused'; reason: string };
        if (frame.type === 'refused') refusal = frame.reason;
        if (frame.type !== 'runs' || mine !== following) return;
        const known = new Map([...snapshot.runs, ...frame.changed].map((run) => [run.id, run]));
        const runs = frame.ids.flatMap((id) => known.get(id) ?? []);
        dropFormer();
        mine.accepted();
        ({ next } = frame);
        publish({
          runs,
          hasNext: !!next,
          loading: false,
          connection: 'open',
          error: undefined,
          clockOffset: frame.time - Date.now(),
        });
      },
      lost(error, final) {
        if (mine !== following) return;
        dropFormer();
        publish({
          connection: final ? 'closed' : 'reconnecting',
          loading: snapshot.loading && !final,
          error: refusal ?? error,
        });
      },
    });
    following = mine;
    publish({ page: trail.length + 1, loading: true });
  }

  ask();
  return {
    getSnapshot: () => snapshot,
    subscribe(listener) {
      listeners.add(listener);
      listener(snapshot);
      return () => void listeners.delete(listener);
    },
    setFilter(given) {
      filter = given;
      trail = [];
      ask();
    },
    nextPage: () => void (next && trail.push(next) && ask()),
    previousPage: () => void (trail.pop() && ask()),
    close() {
      closed = true;
      dropFormer();
      following?.stop();
      publish({ connection: 'closed', loading: false });
      listeners.clear();
    },
  };
}
