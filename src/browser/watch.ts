import { parseServerFrame } from '../protocol/parse.js';
import { EMPTY_RUN, type RunSnapshot } from '../protocol/reducer.js';
import { type ClientFrame, hasEnded, VERSION } from '../protocol/wire.js';
import { makeInbox } from './inbox.js';

export interface WatchOptions {
  /** `/scopebus` by default. A relative address is resolved against the page. */
  url?: string | URL;
  /** A function is called for each connection, so it can fetch a fresh token. */
  token: string | (() => string | Promise<string>);
  /** For runtimes with no global WebSocket, such as Node 20: pass the one from `ws`. */
  WebSocket?: new (
    url: string,
  ) => unknown;
  /** The most messages kept; older ones count as missed. 100,000 by default. */
  maxMessages?: number;
}

export interface WatchSnapshot extends RunSnapshot {
  readonly connection: 'connecting' | 'open' | 'reconnecting' | 'closed';
  /** Why the last connection or request failed. */
  readonly error: string | undefined;
  /** Whether the token allows `cancel()`. */
  readonly canCancel: boolean;
  /** The server's clock minus this one, in milliseconds. */
  readonly clockOffset: number;
}

export interface Watch {
  /** The same object until something changes. */
  getSnapshot(): WatchSnapshot;
  /** Calls the listener now and after each change. Returns the undoing. */
  subscribe(listener: (snapshot: WatchSnapshot) => void): () => void;
  /** Resolves with the last snapshot once the run has ended, or the watch was refused or closed. */
  readonly done: Promise<WatchSnapshot>;
  /** Asks the job to stop. While the connection is down, the request waits. */
  cancel(): void;
  close(): void;
}

export const CONNECTING: WatchSnapshot = {
  ...EMPTY_RUN,
  connection: 'connecting',
  error: undefined,
  canCancel: false,
  clockOffset: 0,
};

/** What a view shows while it has no token. */
export const IDLE: WatchSnapshot = { ...CONNECTING, connection: 'closed' };

const CONNECT_TIMEOUT = 15_000;
const FIRST_DELAY = 250;
const MAX_DELAY = 10_000;
/** A token function that keeps giving bad tokens, or a server that keeps sending bad frames, gets this many tries in a row. */
const TOKEN_TRIES = 3;
/** After a snapshot, updates gather for a millisecond for each this many messages in it, which keeps copying them cheap. */
const MESSAGES_PER_MS = 2500;

/**
 * Follows a live run, across reloads and lost connections.
 *
 * @example
 * watchRun({ token }).subscribe(({ progress }) => { bar.value = progress?.fraction ?? 0; });
 */
export function watchRun({ url = '/scopebus', token, WebSocket: custom, maxMessages = 100_000 }: WatchOptions): Watch {
  const Socket = (custom ?? globalThis.WebSocket) as typeof WebSocket | undefined;
  if (!Socket)
    throw new TypeError("watchRun: there is no global WebSocket; pass the WebSocket option, from the package 'ws'");
  if (!token || (typeof token !== 'string' && typeof token !== 'function')) {
    throw new TypeError('watchRun: token must be a non-empty string or a function');
  }
  if (!(maxMessages >= 1)) throw new TypeError('watchRun: maxMessages must be 1 or more');
  const address = socketAddress(url);
  const listeners = new Set<(snapshot: WatchSnapshot) => void>();
  const inbox = makeInbox(maxMessages);
  let snapshot = CONNECTING;
  let resting: ReturnType<typeof setTimeout> | undefined;
  let epoch: string | undefined;
  let socket: WebSocket | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** Rises when a connection is given up, so that its token, should it still come, is ignored. */
  let attempt = 0;
  let failures = 0;
  let refusals = 0;
  let silence = CONNECT_TIMEOUT;
  let cancelWanted = false;
  let finish: (snapshot: WatchSnapshot) => void;
  const done = new Promise<WatchSnapshot>((resolve) => {
    finish = resolve;
  });

  function publish(change?: Partial<WatchSnapshot>): void {
    const run = inbox.read();
    snapshot = { ...snapshot, ...run, ...change };
    clearTimeout(resting);
    resting = undefined;
    const rest = snapshot.connection === 'open' ? Math.floor(run.messages.length / MESSAGES_PER_MS) : 0;
    if (rest > 0) {
      resting = setTimeout(() => {
        resting = undefined;
        if (inbox.read() !== run) publish();
      }, rest);
    }
    for (const listener of [...listeners]) {
      try {
        listener(snapshot);
      } catch (error) {
        console.error(error);
      }
    }
  }

  function send(frame: ClientFrame): void {
    socket?.send(JSON.stringify({ v: VERSION, ...frame }));
  }

  function wait(delay: number, then: () => void): void {
    clearTimeout(timer);
    timer = setTimeout(then, delay);
  }

  function hangUp(): void {
    attempt++;
    clearTimeout(timer);
    if (!socket) return;
    socket.onopen = socket.onmessage = socket.onclose = null;
    // With `ws`, closing a dead connection politely would keep the process alive for 30 seconds.
    (socket as { terminate?(): void }).terminate?.();
    socket.close();
    socket = undefined;
  }

  function close(change?: Partial<WatchSnapshot>): void {
    if (snapshot.connection === 'closed') return;
    hangUp();
    globalThis.removeEventListener?.('online', retryNow);
    publish({ ...change, connection: 'closed' });
    listeners.clear();
    finish(snapshot);
  }

  function retry(error: string): void {
    hangUp();
    wait(Math.min(FIRST_DELAY * 2 ** failures++, MAX_DELAY) * (0.5 + Math.random() / 2), connect);
    publish({ connection: 'reconnecting', error });
  }

  function retryNow(): void {
    if (snapshot.connection !== 'reconnecting') return;
    hangUp();
    void connect();
  }

  function refuse(error: string, worthRetrying: boolean): void {
    if (worthRetrying && ++refusals < TOKEN_TRIES) retry(error);
    else close({ error });
  }

  async function connect(): Promise<void> {
    const mine = attempt;
    wait(CONNECT_TIMEOUT, () => retry('connection timed out'));
    let credential: string;
    try {
      // Awaited even for a string, so that a watch that is closed at once never opens a socket.
      credential = await (typeof token === 'function' ? token() : token);
    } catch {
      // A token is usually fetched, so while the network or the server is down this fails too.
      if (mine === attempt) retry('token unavailable');
      return;
    }
    if (mine !== attempt) return;
    try {
      socket = new (Socket as typeof WebSocket)(address);
    } catch (error) {
      return close({ error: (error as Error).message });
    }
    socket.onopen = () =>
      send({ type: 'watch', token: credential, epoch, position: snapshot.messages.length + snapshot.missed });
    socket.onmessage = ({ data }) => receive(data);
    // A close event follows, but `ws` throws if an error has no listener.
    socket.onerror = () => {};
    socket.onclose = ({ code, reason }) => {
      if (code < 4000) retry(reason || 'connection lost');
      else refuse(reason, typeof token === 'function' && (code === 4401 || code === 4402));
    };
  }

  function receive(text: string): void {
    let frame: ReturnType<typeof parseServerFrame>;
    try {
      frame = parseServerFrame(text);
    } catch {
      return refuse('bad frame', true);
    }
    // Two heartbeats have to go missing before the connection counts as dead.
    if (frame?.type === 'snapshot') silence = Math.min(2.5 * frame.heartbeat, 2 ** 31 - 1);
    wait(silence, () => retry('connection timed out'));
    if (frame?.type === 'refused') {
      cancelWanted = false;
      publish({ error: frame.reason });
    } else if (frame?.type === 'snapshot' || frame?.type === 'update') {
      let change: Partial<WatchSnapshot> | undefined;
      inbox.add(frame);
      epoch = frame.epoch;
      if (frame.type === 'snapshot' && snapshot.connection !== 'open') {
        change = {
          connection: 'open',
          error: undefined,
          canCancel: frame.canCancel,
          clockOffset: frame.time - Date.now(),
        };
        failures = refusals = 0;
        if (cancelWanted && !frame.cancelRequested) send({ type: 'cancel' });
      }
      if (hasEnded(frame.status)) close(change);
      else if (change || resting === undefined) publish(change);
    }
  }

  globalThis.addEventListener?.('online', retryNow);
  void connect();
  return {
    done,
    getSnapshot: () => snapshot,
    subscribe(listener) {
      listeners.add(listener);
      listener(snapshot);
      return () => void listeners.delete(listener);
    },
    cancel() {
      if (!cancelWanted && snapshot.connection === 'open') send({ type: 'cancel' });
      cancelWanted = true;
    },
    close: () => close(),
  };
}

function socketAddress(url: string | URL): string {
  try {
    const address = new URL(url, globalThis.location?.href).href.replace(/^http/, 'ws');
    if (/^wss?:/.test(address)) return address;
  } catch {
    // Reported below, in words that name the option.
  }
  throw new TypeError(`watchRun: url must be a ws, wss, http or https address, not "${url}"`);
}
