import { openSocket, openStream, RESPONSE_ENDED } from './legs.js';
import { BROKEN, type Endpoint, type Leg, type LegListener } from './member.js';

/** How long a WebSocket has the field to itself. */
const HEAD_START = 1000;
const CONNECT_TIMEOUT = 15_000;
/** Where WebSockets have worked, one that fails is worth another try soon. */
const SHORT_TIMEOUT = 2000;
/** Changes that come within this time share one new request. */
const RESTATE_DELAY = 50;
/** A response that ends sooner is taken for a failure, so that a broken host is not asked in a loop. */
const MIN_RESPONSE = 1000;
const REMEMBERED = 100;

/** Whether a WebSocket was what last delivered, by address. */
const socketWorked = new Map<string, boolean>();

export interface Caller extends LegListener {
  /** What to send as a WebSocket opens. */
  first(): string;
  /** The body of a request, which has all the watches. */
  all(): string;
}

export interface Call {
  /** Sends over a WebSocket that has answered. A stream is asked for anew, which any server can answer. */
  send(text: string): void;
  readonly isStream: boolean;
  /** From now on the server speaks at least this often. */
  expect(heartbeat: number): void;
  close(): void;
}

/** Reaches the server by whichever transport answers first. The caller hears only of that one. */
export function dial(endpoint: Endpoint, caller: Caller): Call {
  const { address, transport, Socket } = endpoint;
  const worked = socketWorked.get(address);
  let socket: Leg | undefined;
  let stream: Leg | undefined;
  let mayStream = transport !== 'websocket';
  let answered = false;
  /** When the current response began, and whether its request lacks a change. */
  let streamingSince = 0;
  let outdated = false;
  /** Why a request got no stream. */
  let status = '';
  let silence = CONNECT_TIMEOUT;
  let deadline: ReturnType<typeof setTimeout> | undefined;
  let starter: ReturnType<typeof setTimeout> | undefined;

  function wait(delay: number): void {
    clearTimeout(deadline);
    deadline = setTimeout(() => end((!answered && status) || 'connection timed out', BROKEN), delay);
  }

  function dropSocket(): void {
    socket?.close();
    socket = undefined;
  }

  function dropStream(): void {
    clearTimeout(starter);
    stream?.close();
    stream = starter = undefined;
    streamingSince = 0;
  }

  function close(): void {
    clearTimeout(deadline);
    dropSocket();
    dropStream();
  }

  function end(reason: string, code: number): void {
    close();
    if (!answered && !worked) socketWorked.delete(address);
    caller.end(reason || 'connection lost', code);
  }

  function receive(text: string, bySocket: boolean): void {
    if (!answered) {
      if (socketWorked.size > REMEMBERED) socketWorked.clear();
      socketWorked.set(address, bySocket);
      (bySocket ? dropStream : dropSocket)();
    }
    answered = true;
    wait(silence);
    caller.receive(text);
  }

  function restate(): void {
    outdated = true;
    // A request that has had no answer is left to get one, or steady changes would starve them all.
    if (streamingSince) starter ??= setTimeout(startStream, RESTATE_DELAY);
  }

  function startStream(): void {
    dropStream();
    mayStream = outdated = false;
    stream = openStream(endpoint, caller.all(), {
      receive(text) {
        streamingSince ||= Date.now();
        if (outdated) restate();
        receive(text, false);
      },
      end(reason, code) {
        // A host may end every response after some time.
        if (code === RESPONSE_ENDED && streamingSince && Date.now() - streamingSince >= MIN_RESPONSE)
          return startStream();
        dropStream();
        // Where WebSockets have worked, the status of a fallback that may not be served says nothing.
        if (!worked) status = reason;
        if (!socket) end(status, BROKEN);
      },
    });
  }

  function socketEnded(reason: string, code: number): void {
    dropSocket();
    // A close frame is an answer too.
    if (answered || code !== BROKEN || !(mayStream || stream)) return end(reason || (answered ? '' : status), code);
    if (worked) wait(SHORT_TIMEOUT);
    if (mayStream) startStream();
  }

  wait(CONNECT_TIMEOUT);
  if (Socket && transport !== 'http' && (worked !== false || !mayStream)) {
    try {
      socket = openSocket(endpoint, caller.first, { receive: (text) => receive(text, true), end: socketEnded });
    } catch (error) {
      // As from a page that may not open one.
      if (!mayStream) starter = setTimeout(() => end((error as Error).message, 4000));
    }
  }
  if (mayStream) starter = setTimeout(startStream, socket ? HEAD_START : 0);

  return {
    send: (text) => (answered && socket ? socket.send?.(text) : restate()),
    get isStream(): boolean {
      return !socket;
    },
    expect(heartbeat) {
      // Two heartbeats have to go missing before the connection counts as dead.
      silence = Math.min(2.5 * heartbeat, 2 ** 31 - 1);
      wait(silence);
    },
    close,
  };
}
