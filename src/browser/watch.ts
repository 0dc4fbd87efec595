import { checkServerFrame } from '../protocol/parse.js';
import { EMPTY_RUN, type RunSnapshot } from '../protocol/reducer.js';
import { type ClientFrame, hasEnded, type Json } from '../protocol/wire.js';
import { type ConnectionOptions, follow } from './connection/follow.js';
import { makeInbox } from './inbox.js';
import { tell } from './listeners.js';

export interface WatchOptions extends ConnectionOptions {
  /** With a feed's token: the id of the run to watch. */
  run?: string | undefined;
  /** The most messages kept; older ones count as missed. 100,000 by default. */
  maxMessages?: number;
}

export interface WatchSnapshot<Result = Json> extends RunSnapshot<Result> {
  readonly connection: 'connecting' | 'open' | 'reconnecting' | 'closed';
  /** Why the last connection or request failed. */
  readonly error: string | undefined;
  /** Whether the token allows `cancel()`. */
  readonly canCancel: boolean;
  /** The server's clock minus this one, in milliseconds. */
  readonly clockOffset: number;
}

export interface Watch<Result = Json> {
  /** The same object until something changes. */
  getSnapshot(): WatchSnapshot<Result>;
  /** Calls the listener now and after each change. Returns the undoing. */
  subscribe(listener: (snapshot: WatchSnapshot<Result>) => void): () => void;
  /** Resolves with the last snapshot once the run has ended, or the watch was refused or closed. */
  readonly done: Promise<WatchSnapshot<Result>>;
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

/** After a snapshot, updates gather for a millisecond for each this many messages in it, which keeps copying them cheap. */
const MESSAGES_PER_MS = 2500;

/**
 * Follows a live run, across reloads and lost connections.
 *
 * @example
 * watchRun({ token }).subscribe(({ progress }) => { bar.value = progress?.fraction ?? 0; });
 */
export function watchRun<Result = Json>(options: WatchOptions): Watch<Result> {
  const { maxMessages = 100_000 } = options;
  if (!(maxMessages >= 1)) throw new TypeError('watchRun: maxMessages must be 1 or more');
  const listeners = new Set<(snapshot: WatchSnapshot) => void>();
  const inbox = makeInbox(maxMessages);
  let snapshot = CONNECTING;
  let resting: ReturnType<typeof setTimeout> | undefined;
  let epoch: string | undefined;
  let cancelWanted = false;
  /** What the server has said about a watch that it is about to close. */
  let refusal: string | undefined;
  let finish: (snapshot: WatchSnapshot) => void;
  const done = new Promise<WatchSnapshot>((resolve) => {
    finish = resolve;
  });
  const following = follow('watchRun', options, {
    request,
    receive,
    lost: (error, final) =>
      final
        ? close({ error: (error === 'bad frame' && refusal) || error })
        : publish({ connection: 'reconnecting', error }),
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
    tell(listeners, snapshot);
  }

  function close(change?: Partial<WatchSnapshot>): void {
    if (snapshot.connection === 'closed') return;
    following.stop();
    publish({ ...change, connection: 'closed' });
    listeners.clear();
    finish(snapshot);
  }

  function request(token: string): ClientFrame[] {
    const { messages, missed, cancelRequested } = inbox.read();
    const watch: ClientFrame = { type: 'watch', token, run: options.run, epoch, position: messages.length + missed };
    return cancelWanted && !cancelRequested && snapshot.connection === 'open' ? [watch, { type: 'cancel' }] : [watch];
  }

  function receive(json: unknown): void {
    const frame = checkServerFrame(json);
    if (frame?.type === 'refused') {
      cancelWanted = false;
      refusal = frame.reason;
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
        following.accepted();
        if (cancelWanted && !frame.cancelRequested) following.send({ type: 'cancel' });
      }
      if (hasEnded(frame.status)) close(change);
      else if (change || resting === undefined) publish(change);
    }
  }

  const watch: Watch = {
    done,
    getSnapshot: () => snapshot,
    subscribe(listener) {
      listeners.add(listener);
      listener(snapshot);
      return () => void listeners.delete(listener);
    },
    cancel() {
      const isNew = !cancelWanted;
      cancelWanted = true;
      if (isNew && snapshot.connection === 'open') following.send({ type: 'cancel' });
    },
    close: () => close(),
  };
  return watch as Watch<Result>;
}
