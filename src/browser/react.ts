'use client';

// As a namespace, since a named import that an old React lacks would fail before we could say why.
import * as React from 'react';
import type { Json } from '../protocol/wire.js';
import { CONNECTING, IDLE, type Watch, type WatchOptions, type WatchSnapshot, watchRun } from './watch.js';

export interface UseRunOptions extends Omit<WatchOptions, 'token'> {
  /** With none, nothing is watched. A new string starts a new watch; a new function does not. */
  token: WatchOptions['token'] | null | undefined;
  /** A new key starts a new watch. With a token function, give the run's id. */
  key?: string | number;
}

/**
 * Follows a live run for as long as the component is mounted.
 *
 * @example
 * const { status, progress, messages, cancel } = useRun({ token });
 */
export function useRun<Result = Json>(options: UseRunOptions): WatchSnapshot<Result> & { cancel(): void } {
  // By ability, since Preact has the hook while it calls itself React 17.
  if (!React.useSyncExternalStore)
    throw new Error(
      `useRun needs react 18 or later, but found ${React.version}. Upgrade it with: npm install react@latest`,
    );
  const { token, key, transport, WebSocket, maxMessages } = options;
  const url = options.url?.toString();
  const latest = React.useRef(token);
  React.useEffect(() => {
    latest.current = token;
  });
  const fixedToken = typeof token === 'function' ? true : token;

  // `key` is among the dependencies only to start a new watch.
  const source = React.useMemo(() => {
    const initial = fixedToken ? CONNECTING : IDLE;
    const fetchToken = (): string | Promise<string> => (typeof latest.current === 'function' ? latest.current() : '');
    let watch: Watch | undefined;
    return {
      // Connecting waits for React to subscribe, which it never does on the server or for a render that it discards.
      subscribe(onChange: () => void): () => void {
        if (!fixedToken) return () => {};
        const opened = watchRun({
          url,
          transport,
          WebSocket,
          maxMessages,
          token: fixedToken === true ? fetchToken : fixedToken,
        });
        const unsubscribe = opened.subscribe(onChange);
        watch = opened;
        return () => {
          unsubscribe();
          opened.close();
          watch = undefined;
        };
      },
      read: (): WatchSnapshot => watch?.getSnapshot() ?? initial,
      readOnServer: (): WatchSnapshot => initial,
      cancel: (): void => watch?.cancel(),
    };
  }, [url, fixedToken, key, transport, WebSocket, maxMessages]);

  const snapshot = React.useSyncExternalStore(source.subscribe, source.read, source.readOnServer);
  return React.useMemo(() => ({ ...(snapshot as WatchSnapshot<Result>), cancel: source.cancel }), [snapshot, source]);
}
