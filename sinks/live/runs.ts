import { randomUUID } from 'node:crypto';
import type { Json, Outcome, SinkObject } from '../../src/core/for-sinks.js';
import {
  check,
  checkCount,
  checkFunction,
  checkKeys,
  checkOptional,
  detach,
  flushAll,
  isThenable,
  OPEN_STORE,
} from '../../src/core/for-sinks.js';
import type { RunSnapshot } from '../../src/protocol/reducer.js';
import { type Limits, readLimits } from './limits.js';
import { checkLiveOptions, checkRunId, type LiveOptions } from './options.js';
import { Publishers } from './publish/publishers.js';
import { type RunSinkOptions, runSink } from './publish/sink.js';
import { Connections } from './serve/connections.js';
import { Tokens } from './serve/tokens.js';
import { Watchers } from './serve/watchers.js';
import { serveWebSockets } from './serve/websocket/server.js';
import { Journal } from './store/journal.js';
import { MemoryStore } from './store/memory.js';
import { readSnapshot } from './store/pages.js';
import { isFinal, type RunRecord, requestCancel } from './store/record.js';
import type { StoreHost } from './store/store.js';

export interface TokenOptions {
  /** Also lets the watcher cancel the run. */
  cancel?: boolean;
  /** In milliseconds; `limits.tokenTtl` by default. */
  ttl?: number;
}

export interface LiveRuns {
  /** Creates a run, and a token for watching it. */
  open(options?: TokenOptions): Promise<{ id: string; token: string }>;
  /** Another token. Check first that the user may see this run. */
  token(id: string, options?: TokenOptions): string;
  /** A sink that publishes to the run. The run ends with the scope that attaches it, unless `keepOpen` is set. */
  sink(id: string, options?: RunSinkOptions): SinkObject;
  /** What a watcher who joined now would see, or undefined for an unknown run. */
  snapshot(id: string): Promise<RunSnapshot | undefined>;
  /** Aborts the signal of the run's scopes, in whichever process. Resolves to false if the run is unknown or over. */
  cancel(id: string): Promise<boolean>;
  /** Changes the run's private JSON state atomically. `change` is synchronous and may be called more than once. */
  updateState<State = Json>(id: string, change: (state: State | undefined) => State): Promise<State>;
  /** Ends a run that was kept open. */
  end(id: string, outcome?: Outcome): Promise<void>;
  /** This process's counters. */
  stats(): { runs: number; watchers: number; dropped: number; missed: number };
  /** Stores what is pending, then closes the watchers' connections and the store's. The server stays open. */
  close(): Promise<void>;
}

/**
 * Publishes runs and serves them to watchers over WebSocket.
 *
 * @example
 * const runs = createLiveRuns({ server });
 * const { id, token } = await runs.open();
 * await runScope({ name: 'import', sinks: [runs.sink(id)] }, job);
 */
export function createLiveRuns(options: LiveOptions = {}): LiveRuns {
  checkLiveOptions(options);
  const { server, path = '/scopebus', origins } = options;
  const limits = readLimits(options.limits);
  const tokens = new Tokens(options.secret);
  const host: StoreHost = { limits, onCancel: (id) => publishers.active.get(id)?.cancel() };
  const store = detach(() => options.store?.[OPEN_STORE](host)) ?? new MemoryStore(host);
  const journal = new Journal(store, limits);
  const publishers = new Publishers(journal, limits);
  const watchers = new Watchers(journal, limits);
  let closing: Promise<void> | undefined;

  function checkCall(where: string, id?: unknown): void {
    if (closing) throw new Error(`${where}: the live runs are closed`);
    if (where !== 'runs.open') checkRunId(where, id);
  }

  /** What this process pushed before a call counts as having happened before it. */
  async function readAfterFlush(id: string): Promise<RunRecord | undefined> {
    const publisher = publishers.active.get(id);
    if (publisher) await flushAll([publisher]);
    return journal.read(id);
  }

  const runs: LiveRuns = {
    async open(tokenOptions) {
      checkCall('runs.open');
      const id = randomUUID();
      const token = runs.token(id, tokenOptions);
      await journal.create(id);
      return { id, token };
    },
    token(id, tokenOptions = {}) {
      checkRunId('runs.token', id);
      checkKeys('runs.token', tokenOptions, ['cancel', 'ttl']);
      const { cancel = false, ttl = limits.tokenTtl } = tokenOptions;
      checkOptional('runs.token', 'cancel', cancel, 'boolean');
      checkCount('runs.token', 'ttl', ttl);
      return tokens.issue({ runId: id, expires: Date.now() + ttl, cancel });
    },
    sink(id, sinkOptions = {}) {
      checkRunId('runs.sink', id);
      return runSink(id, publishers, sinkOptions);
    },
    async snapshot(id) {
      checkCall('runs.snapshot', id);
      const record = await readAfterFlush(id);
      return record && readSnapshot(store, id, record, limits);
    },
    async cancel(id) {
      checkCall('runs.cancel', id);
      const record = await readAfterFlush(id);
      if (!record || isFinal(record)) return false;
      const changed = await journal.change(id, { apply: (current) => requestCancel(current, Date.now()) });
      return changed?.cancelRequested === true;
    },
    async updateState<State>(id: string, change: (state: State | undefined) => State): Promise<State> {
      checkCall('runs.updateState', id);
      checkFunction('runs.updateState', 'change', change);
      let state: string | undefined;
      const apply = (record: RunRecord): RunRecord => {
        state = encodeState(change(decodeState(record.state)), limits);
        return { ...record, state };
      };
      if (!(await journal.change(id, { apply, ticket: journal.ticket('state') })))
        throw unknownRun('runs.updateState', id);
      return decodeState(state) as State;
    },
    async end(id, outcome = 'succeeded') {
      checkCall('runs.end', id);
      const valid = ['succeeded', 'failed', 'cancelled'].includes(outcome);
      check('runs.end', valid, 'outcome', "'succeeded', 'failed' or 'cancelled'", outcome);
      // Through the publisher, so that it follows the messages that still wait, and outlasts an outage.
      publishers.for(id).finish(outcome);
      if (!(await readAfterFlush(id))) throw unknownRun('runs.end', id);
    },
    stats: () => ({
      runs: store.size ?? new Set([...publishers.active.keys(), ...watchers.channels.keys()]).size,
      watchers: watchers.count,
      dropped: publishers.dropped.total,
      missed: watchers.missed,
    }),
    close() {
      closing ??= detach(async () => {
        await publishers.close();
        watchers.close();
        stopServing?.();
        await connections.close();
        await store.close();
      });
      return closing;
    },
  };

  const connections = new Connections(
    { limits, tokens, watch: watchers.add.bind(watchers), cancel: runs.cancel },
    origins,
  );
  let stopServing: (() => void) | undefined;
  try {
    stopServing = server && serveWebSockets(server, path, limits, connections);
  } catch (error) {
    void runs.close();
    throw error;
  }
  return runs;
}

function encodeState(state: unknown, { stateBytes }: Limits): string | undefined {
  if (isThenable(state)) {
    state.then(undefined, () => {});
    throw new TypeError('runs.updateState: change must be synchronous; do the slow work before the call');
  }
  const json: string | undefined = JSON.stringify(state);
  const bytes = Buffer.byteLength(json ?? '');
  if (bytes > stateBytes)
    throw new RangeError(`runs.updateState: the state takes ${bytes} bytes, and limits.stateBytes is ${stateBytes}`);
  return json;
}

function decodeState<State>(json: string | undefined): State | undefined {
  return json === undefined ? undefined : (JSON.parse(json) as State);
}

function unknownRun(where: string, id: string): Error {
  return new Error(`${where}: unknown run ${id}; it may have expired`);
}
