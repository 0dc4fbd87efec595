import { randomUUID } from 'node:crypto';
import {
  check,
  checkCount,
  checkFunction,
  checkKeys,
  checkOptional,
  detach,
  flushAll,
  OPEN_STORE,
} from '../../src/core/for-sinks.js';
import type { RunSnapshot } from '../../src/protocol/reducer.js';
import { readLimits } from './limits.js';
import { type Instance, oncePerName } from './named.js';
import { checkLiveOptions, checkRunId, type LiveOptions } from './options.js';
import { Publishers } from './publish/publishers.js';
import { runSink } from './publish/sink.js';
import { Connections } from './serve/connections.js';
import { fetchHandler } from './serve/http/fetch.js';
import { nodeMiddleware } from './serve/http/middleware.js';
import { Tokens } from './serve/tokens.js';
import { Watchers } from './serve/watchers.js';
import { serveWebSockets } from './serve/websocket/server.js';
import { startRun } from './start.js';
import { decodeState, encodeState } from './state.js';
import { Journal } from './store/journal.js';
import { MemoryStore } from './store/memory.js';
import { readSnapshot } from './store/pages.js';
import { isFinal, type RunRecord, requestCancel } from './store/record.js';
import type { StoreHost } from './store/store.js';
import type { LiveRuns } from './types.js';

/**
 * Publishes runs, and serves them to watchers over WebSocket and HTTP.
 *
 * @example
 * const runs = createLiveRuns({ server });
 * const { token } = await runs.start({ name: 'import' }, () => importItems(rows));
 */
export function createLiveRuns(options: LiveOptions = {}): LiveRuns {
  checkLiveOptions(options);
  const { runs, serveOn } = oncePerName(options.name, (forget) => build(options, forget));
  if (options.server) serveOn(options.server);
  return runs;
}

function build(options: LiveOptions, forget: () => void): Instance {
  const { path = '/scopebus', origins } = options;
  const limits = readLimits(options.limits);
  const tokens = new Tokens(options.secret);
  const host: StoreHost = { limits, onCancel: (id) => publishers.active.get(id)?.cancel() };
  const store = detach(() => options.store?.[OPEN_STORE](host)) ?? new MemoryStore(host);
  const journal = new Journal(store, limits);
  const publishers = new Publishers(journal, limits);
  const watchers = new Watchers(journal, limits);
  const hasRoom = (): boolean => watchers.count < limits.connections;
  const cancel = (id: string): Promise<boolean> => runs.cancel(id);
  const connections = new Connections({ limits, tokens, hasRoom, watch: watchers.add.bind(watchers), cancel }, origins);
  /** The undoing for each server that is served on. */
  const servers = new Map<object, () => void>();
  let closing: Promise<void> | undefined;

  function checkCall(where: string, ...ids: unknown[]): void {
    if (closing) throw new Error(`${where}: the live runs are closed`);
    for (const id of ids) checkRunId(where, id);
  }

  /** What this process pushed before a call counts as having happened before it. */
  async function readAfterFlush(id: string): Promise<RunRecord | undefined> {
    const publisher = publishers.active.get(id);
    if (publisher) await flushAll([publisher]);
    return journal.read(id);
  }

  const runs: LiveRuns = {
    async start(nameOrOptions, job) {
      checkCall('runs.start');
      return startRun(runs, (id) => publishers.active.get(id)?.flush(), nameOrOptions, job);
    },
    fetch: fetchHandler(limits, connections),
    middleware: nodeMiddleware(path, limits, connections),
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
    async snapshot<Result>(id: string) {
      checkCall('runs.snapshot', id);
      const record = await readAfterFlush(id);
      return record && ((await readSnapshot(store, id, record, limits)) as RunSnapshot<Result>);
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
      runs: store.size ?? new Set([...publishers.active.keys(), ...watchers.subscriptions.keys()]).size,
      watchers: watchers.count,
      dropped: publishers.dropped.total,
      missed: watchers.missed,
    }),
    close() {
      if (!closing) forget();
      closing ??= detach(async () => {
        await publishers.close();
        watchers.close();
        for (const stopServing of servers.values()) stopServing();
        await connections.close();
        await store.close();
      });
      return closing;
    },
  };

  function serveOn(server: NonNullable<LiveOptions['server']>): void {
    try {
      if (!servers.has(server)) servers.set(server, serveWebSockets(server, path, limits, connections));
    } catch (error) {
      if (server === options.server) void runs.close();
      throw error;
    }
  }

  return { runs, serveOn };
}

function unknownRun(where: string, id: string): Error {
  return new Error(`${where}: unknown run ${id}; it may have expired`);
}
