import {
  CurrentScope,
  check,
  checkFunction,
  checkOptional,
  flushAll,
  MAX_NAME,
  OPEN_STORE,
  truncate,
  untraced,
} from '../../src/core/for-sinks.js';
import type { RunSnapshot } from '../../src/protocol/reducer.js';
import { runAttempt } from './attempt.js';
import { Closing } from './closing.js';
import { readFeedGrant, readRights } from './grants.js';
import { newRunId } from './ids.js';
import { readLimits } from './limits.js';
import { type Instance, oncePerName } from './named.js';
import { checkLiveOptions, checkRunId, type LiveOptions } from './options.js';
import { Publishers } from './publish/publishers.js';
import { runSink } from './publish/sink.js';
import { Connections } from './serve/connections.js';
import { Feeds } from './serve/feeds.js';
import { fetchHandler } from './serve/http/fetch.js';
import { nodeMiddleware } from './serve/http/middleware.js';
import { scriptsBelow } from './serve/http/scripts.js';
import { Tokens } from './serve/tokens.js';
import { Watchers } from './serve/watchers.js';
import { serveWebSockets } from './serve/websocket/server.js';
import { startRun } from './start.js';
import { decodeState, encodeState } from './state.js';
import { Journal } from './store/journal.js';
import { MemoryStore } from './store/memory.js';
import { readSnapshot } from './store/pages.js';
import { MAX_PARTS, newParts } from './store/parts.js';
import { findRuns, readQuery, readTags } from './store/query.js';
import { deleteRun, isFinal, type RunRecord, requestCancel } from './store/record.js';
import type { Store, StoreHost } from './store/store.js';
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
  const scripts = options.scripts ? scriptsBelow(path) : undefined;
  const limits = readLimits(options.limits, options.store?.keepFor);
  const tokens = new Tokens(options.secret);
  const host: StoreHost = {
    limits,
    onCancel: (id) => publishers.active.get(id)?.cancel(),
    isPublishing: () => publishers.active.size > 0,
  };
  const store: Store = untraced(() => options.store?.[OPEN_STORE](host)) ?? new MemoryStore(host);
  const journal = new Journal(store, limits);
  const closing: Closing = new Closing({
    flush: () => flushAll([...publishers.active.values()]),
    async stopServing() {
      watchers.close();
      feeds.close();
      for (const stopServing of servers.values()) stopServing();
      await connections.close();
    },
    linger: () => store.unref?.(),
    closeStore() {
      publishers.close();
      return store.close();
    },
  });
  const publishers = new Publishers(journal, limits, closing);
  const watchers = new Watchers(journal, limits);
  const feeds = new Feeds(watchers, limits);
  const cancel = (id: string): Promise<boolean> => runs.cancel(id);
  const connections = new Connections({ limits, tokens, watchers, feeds, cancel }, origins);
  /** The undoing for each server that is served on. */
  const servers = new Map<object, () => void>();

  /** What this process pushed before a call counts as having happened before it. */
  async function readAfterFlush(id: string): Promise<RunRecord | undefined> {
    const publisher = publishers.active.get(id);
    if (publisher) await flushAll([publisher]);
    return journal.read(id);
  }

  const calls: LiveRuns = {
    start: (nameOrOptions, job) => startRun({ runs: calls, publishers, closing }, nameOrOptions, job),
    attempt: (attemptOptions, fn) => runAttempt({ publishers, closing }, attemptOptions, fn),
    fetch: fetchHandler(limits, connections, scripts),
    middleware: nodeMiddleware(path, limits, connections, scripts),
    async open(openOptions = {}) {
      const rights = readRights('runs.open', openOptions, limits, ['name', 'tags', 'parts']);
      const { name, parts: total } = openOptions;
      const countable = total === undefined || (Number.isInteger(total) && total >= 0 && total <= MAX_PARTS);
      check('runs.open', countable, 'parts', `a whole number from 0 to the limit of ${MAX_PARTS}`, total);
      const parts = total === undefined ? undefined : newParts(total);
      checkOptional('runs.open', 'name', name, 'string');
      const tags = readTags('runs.open', openOptions.tags);
      const id = newRunId();
      await journal.create(id, { name: name && truncate(name, MAX_NAME), tags, createdAt: Date.now(), parts });
      return { id, token: tokens.issue({ runId: id, ...rights }) };
    },
    token(id, tokenOptions = {}) {
      checkRunId('runs.token', id);
      return tokens.issue({ runId: id, ...readRights('runs.token', tokenOptions, limits) });
    },
    feedToken: (tokenOptions) => tokens.issueForFeed(readFeedGrant(tokenOptions, limits)),
    async list(listOptions = {}) {
      const { listings, next } = await findRuns(journal, readQuery('runs.list', listOptions));
      return { runs: listings.map(({ summary }) => structuredClone(summary)), next };
    },
    async delete(id) {
      checkRunId('runs.delete', id);
      return (await readAfterFlush(id)) !== undefined && (await journal.change(id, { apply: deleteRun })) !== undefined;
    },
    sink(id, sinkOptions = {}) {
      checkRunId('runs.sink', id);
      return runSink(id, publishers, sinkOptions);
    },
    async snapshot<Result>(id: string) {
      checkRunId('runs.snapshot', id);
      const record = await readAfterFlush(id);
      return record && ((await readSnapshot(store, id, record, limits)) as RunSnapshot<Result>);
    },
    async cancel(id) {
      checkRunId('runs.cancel', id);
      const record = await readAfterFlush(id);
      if (!record || isFinal(record)) return false;
      const changed = await journal.change(id, { apply: (current) => requestCancel(current, Date.now()) });
      return changed?.cancelRequested === true;
    },
    async updateState<State>(id: string, change: (state: State | undefined) => State): Promise<State> {
      checkRunId('runs.updateState', id);
      checkFunction('runs.updateState', 'change', change);
      let state: string | undefined;
      const apply = (record: RunRecord): RunRecord => {
        if (record.deleted) throw unknownRun('runs.updateState', id);
        state = encodeState(change(decodeState(record.state)), limits);
        return { ...record, state };
      };
      if (!(await journal.change(id, { apply, ticket: journal.ticket('state') })))
        throw unknownRun('runs.updateState', id);
      return decodeState(state) as State;
    },
    async end(id, outcome = 'succeeded') {
      checkRunId('runs.end', id);
      const valid = ['succeeded', 'failed', 'cancelled'].includes(outcome);
      check('runs.end', valid, 'outcome', "'succeeded', 'failed' or 'cancelled'", outcome);
      // Through the publisher, so that it follows the messages that still wait, and outlasts an outage.
      publishers.for(id).finish(outcome);
      if (!(await readAfterFlush(id))) throw unknownRun('runs.end', id);
    },
    stats: () => ({
      runs: store.size ?? new Set([...publishers.active.keys(), ...watchers.subscriptions.keys()]).size,
      watchers: watchers.count + feeds.count,
      dropped: publishers.dropped.total,
      missed: watchers.missed,
    }),
    // With a default, so that a host that counts parameters does not take this for a function with a callback.
    close(closeOptions = {}) {
      const first = closing.phase === 'open';
      // It is often given as a listener, so an argument of another kind is no mistake.
      const closed = closing.close(closeOptions?.wait);
      if (first) forget();
      return closed;
    },
  };
  const runs: LiveRuns = closing.guard(calls, () => publishers.active.has(CurrentScope.carrier().runId ?? ''));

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
