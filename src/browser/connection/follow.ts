import type { ClientFrame } from '../../protocol/wire.js';
import { join } from './line.js';
import type { Endpoint, Member, Transport } from './member.js';

export interface ConnectionOptions {
  /** `/scopebus` by default. A relative address is resolved against the page. */
  url?: string | URL;
  /** A function is called for each connection, so it can fetch a fresh token. */
  token: string | (() => string | Promise<string>);
  /** `auto`, the default, prefers a WebSocket and falls back on a streamed HTTP response. */
  transport?: Transport;
  /** `include` sends cookies with HTTP requests to another origin, whose server must list this page in `origins`. */
  credentials?: 'same-origin' | 'include' | undefined;
  /** For runtimes with no global WebSocket, such as Node 20: pass the one from `ws`. */
  WebSocket?: new (
    url: string,
  ) => unknown;
}

export interface Follower {
  request(token: string): ClientFrame[];
  /** Throws on a malformed frame. */
  receive(frame: unknown): void;
  /** The connection is lost. Unless `final`, it will be tried again. */
  lost(error: string, final: boolean): void;
}

export interface Following {
  send(frame: ClientFrame): void;
  /** The server has accepted the watch, so earlier failures no longer count. */
  accepted(): void;
  stop(): void;
}

const TOKEN_TIMEOUT = 15_000;
const FIRST_DELAY = 250;
const MAX_DELAY = 10_000;
/** A token function that keeps giving bad tokens, or a server that keeps sending bad frames, gets this many tries in a row. */
const TRIES = 3;

/** Keeps a watch connected: it fetches the token, and tries again for as long as that can help. */
export function follow(where: string, options: ConnectionOptions, follower: Follower): Following {
  const endpoint = endpointOf(where, options);
  const { token } = options;
  let member: Member | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  /** Rises when a try is given up, so that its token, should it still come, is ignored. */
  let attempt = 0;
  let failures = 0;
  let refusals = 0;
  let waiting = false;

  function hangUp(): void {
    attempt++;
    waiting = false;
    clearTimeout(timer);
    member?.seat?.leave();
  }

  function stop(): void {
    hangUp();
    globalThis.removeEventListener?.('online', retryNow);
  }

  function retry(error: string, jitter: number = Math.random()): void {
    hangUp();
    waiting = true;
    timer = setTimeout(connect, Math.min(FIRST_DELAY * 2 ** failures++, MAX_DELAY) * (0.5 + jitter / 2));
    follower.lost(error, false);
  }

  function retryNow(): void {
    if (!waiting) return;
    hangUp();
    void connect();
  }

  function refuse(error: string, worthRetrying: boolean): void {
    if (worthRetrying && ++refusals < TRIES) return retry(error);
    stop();
    follower.lost(error, true);
  }

  async function connect(): Promise<void> {
    const mine = attempt;
    timer = setTimeout(() => retry('connection timed out'), TOKEN_TIMEOUT);
    let credential: string;
    try {
      // Awaited even for a string, so that a watch that is closed at once never opens a connection.
      credential = await (typeof token === 'function' ? token() : token);
    } catch {
      // A token is usually fetched, so while the network or the server is down this fails too.
      if (mine === attempt) retry('token unavailable');
      return;
    }
    if (mine !== attempt) return;
    clearTimeout(timer);
    member = {
      request: () => follower.request(credential),
      receive(frame) {
        try {
          follower.receive(frame);
        } catch {
          refuse('bad frame', true);
        }
      },
      end(reason, code, jitter) {
        if (code < 4000) retry(reason, jitter);
        else refuse(reason, typeof token === 'function' && (code === 4401 || code === 4402));
      },
    };
    join(endpoint, member);
  }

  globalThis.addEventListener?.('online', retryNow);
  void connect();
  return {
    send: (frame) => member?.seat?.send(frame),
    accepted() {
      failures = refusals = 0;
      waiting = false;
    },
    stop,
  };
}

function endpointOf(
  where: string,
  { url = '/scopebus', token, transport = 'auto', credentials = 'same-origin', WebSocket: custom }: ConnectionOptions,
): Endpoint {
  const Socket = (custom ?? globalThis.WebSocket) as typeof WebSocket | undefined;
  const fail = (text: string): never => {
    throw new TypeError(`${where}: ${text}`);
  };
  if (!['auto', 'websocket', 'http'].includes(transport)) fail("transport must be 'auto', 'websocket' or 'http'");
  if (!['same-origin', 'include'].includes(credentials))
    fail(`credentials must be 'same-origin' or 'include', not "${credentials}"`);
  if (!Socket && transport === 'websocket')
    fail("there is no global WebSocket; pass the WebSocket option, from the package 'ws'");
  if (!token || (typeof token !== 'string' && typeof token !== 'function'))
    fail('token must be a non-empty string or a function');
  try {
    const address = new URL(url, globalThis.location?.href).href.replace(/^http/, 'ws');
    if (/^wss?:/.test(address))
      return { address, transport, Socket, credentials: credentials === 'include' ? credentials : undefined };
  } catch {
    // Reported below, in words that name the option.
  }
  return fail(`url must be a ws, wss, http or https address, not "${url}"`);
}
