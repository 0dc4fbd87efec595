'use client';

// As a namespace, since a named import that an old React lacks would fail before we could say why.
import * as React from 'react';
import type { Json } from '../protocol/wire.js';
import { FEED_CONNECTING, FEED_IDLE, type Feed, type FeedOptions, type FeedSnapshot, watchRuns } from './feed.js';
import { CONNECTING, IDLE, type WatchOptions, type WatchSnapshot, watchRun } from './watch.js';

type Token = WatchOptions['token'];

interface HookOptions {
  /** With none, nothing is watched. A new string starts a new watch; a new function does not. */
  token: Token | null | undefined;
  /** A new key starts a new watch. With a token function, give the run's or the user's id. */
  key?: string | number;
}

export interface UseRunOptions extends Omit<WatchOptions, 'token'>, HookOptions {}

export interface UseRunsOptions extends Omit<FeedOptions, 'token'>, HookOptions {}

interface Source<Snapshot> {
  getSnapshot(): Snapshot;
  subscribe(listener: () => void): () => void;
  close(): void;
}

/**
 * Follows a live run for as long as the component is mounted.
 *
 * @example
 * const { status, progress, messages, cancel } = useRun({ token });
 */
export function useRun<Result = Json>(options: UseRunOptions): WatchSnapshot<Result> & { cancel(): void } {
  const open = (token: Token) => watchRun({ ...options, token });
  const [snapshot, current] = useSource('useRun', options, [options.run, options.maxMessages], open, CONNECTING, IDLE);
  const cancel = React.useCallback(() => current()?.cancel(), [current]);
  return React.useMemo(() => ({ ...(snapshot as WatchSnapshot<Result>), cancel }), [snapshot, cancel]);
}

/**
 * Follows a list of runs for as long as the component is mounted. A new filter goes back to the first page.
 *
 * @example
 * const { runs, hasNext, nextPage } = useRuns({ token, status: 'failed' });
 */
export function useRuns(options: UseRunsOptions): FeedSnapshot & Pick<Feed, 'nextPage' | 'previousPage'> {
  const { tags, status, search, limit } = options;
  const filter = JSON.stringify({ tags, status, search, limit });
  const applied = React.useRef(filter);
  const open = (token: Token): Feed => {
    applied.current = filter;
    return watchRuns({ ...options, token });
  };
  const [snapshot, current] = useSource('useRuns', options, [], open, FEED_CONNECTING, FEED_IDLE);
  // Not a new feed, so that the old page stays until the new one has come.
  React.useEffect(() => {
    if (applied.current !== filter) current()?.setFilter(JSON.parse(filter));
    applied.current = filter;
  }, [filter, current]);
  const paging = React.useMemo(
    () => ({ nextPage: () => current()?.nextPage(), previousPage: () => current()?.previousPage() }),
    [current],
  );
  return React.useMemo(() => ({ ...snapshot, ...paging }), [snapshot, paging]);
}

/** Gives the snapshot, and a function that gives the open source. A change to `identity` opens a new one. */
function useSource<Snapshot, Opened extends Source<Snapshot>>(
  where: string,
  { token, key, url, transport, credentials, WebSocket }: HookOptions & Omit<WatchOptions, 'token'>,
  identity: readonly unknown[],
  open: (token: Token) => Opened,
  connecting: Snapshot,
  idle: Snapshot,
): [Snapshot, () => Opened | undefined] {
  // By ability, since Preact has the hook while it calls itself React 17.
  if (!React.useSyncExternalStore)
    throw new Error(
      `${where} needs react 18 or later, but found ${React.version}. Upgrade it with: npm install react@latest`,
    );
  const latest = React.useRef({ token, open });
  React.useEffect(() => {
    latest.current = { token, open };
  });
  const fixedToken = typeof token === 'function' ? true : token;

  const source = React.useMemo(() => {
    const initial = fixedToken ? connecting : idle;
    const fetchToken = (): string | Promise<string> =>
      typeof latest.current.token === 'function' ? latest.current.token() : '';
    let opened: Opened | undefined;
    return {
      // Connecting waits for React to subscribe, which it never does on the server or for a render that it discards.
      subscribe(onChange: () => void): () => void {
        if (!fixedToken) return () => {};
        const mine = latest.current.open(fixedToken === true ? fetchToken : fixedToken);
        const unsubscribe = mine.subscribe(onChange);
        opened = mine;
        return () => {
          unsubscribe();
          mine.close();
          opened = undefined;
        };
      },
      read: (): Snapshot => opened?.getSnapshot() ?? initial,
      readOnServer: (): Snapshot => initial,
      current: (): Opened | undefined => opened,
    };
  }, [fixedToken, key, url?.toString(), transport, credentials, WebSocket, ...identity]);

  return [React.useSyncExternalStore(source.subscribe, source.read, source.readOnServer), source.current];
}
