import type { Server } from 'node:http';
import type { Http2SecureServer } from 'node:http2';
import { check, checkKeys, checkOptional, OPEN_STORE } from '../../src/core/for-sinks.js';
import type { Limits } from './limits.js';
import type { RunStore } from './store/store.js';

export interface LiveOptions {
  /** Calls with the same name give one instance, with the first call's options, however often their module is loaded. */
  name?: string;
  /** The HTTP or HTTPS server that watchers open WebSockets to. */
  server?: Server | Http2SecureServer;
  /** `/scopebus` by default. */
  path?: string;
  /** Makes `middleware` and `fetch` serve the elements, as `element.js` and `runs-element.js` below `path`. */
  scripts?: boolean;
  /** In memory by default. */
  store?: RunStore;
  /** Signs tokens; 32 characters or more. Random by default, and required with a `store`. */
  secret?: string | Uint8Array;
  /** The pages that may connect, as in `https://app.example`. Any by default. */
  origins?: readonly string[];
  limits?: Partial<Limits>;
}

const WHERE = 'createLiveRuns';
const MIN_SECRET = 32;

export function checkLiveOptions(options: LiveOptions): void {
  checkKeys(WHERE, options, ['name', 'server', 'path', 'scripts', 'store', 'secret', 'origins', 'limits']);
  const { server, path, store, secret, origins } = options;
  checkOptional(WHERE, 'name', options.name, 'string');
  checkOptional(WHERE, 'scripts', options.scripts, 'boolean');
  // An Express app also has `on` and `listen`, but only a server can tell its address.
  const isServer = typeof server?.on === 'function' && typeof server.address === 'function';
  check(WHERE, server === undefined || isServer, 'server', 'a Node HTTP server, such as app.listen() returns', server);
  check(
    WHERE,
    path === undefined || (typeof path === 'string' && /^\/[^?#\s]*$/.test(path)),
    'path',
    'a path such as /scopebus',
    path,
  );
  check(
    WHERE,
    store === undefined || typeof store?.[OPEN_STORE] === 'function',
    'store',
    'a store from redisStore() or postgresStore()',
    store,
  );
  if (store && secret === undefined) {
    throw new TypeError(
      `${WHERE}: a shared store needs a secret, the same in every process, or each would refuse the others' tokens`,
    );
  }
  // The value is left out of this error, which may end up in a log.
  if (
    secret !== undefined &&
    !((typeof secret === 'string' || secret instanceof Uint8Array) && secret.length >= MIN_SECRET)
  ) {
    throw new TypeError(`${WHERE}: secret must be a string or bytes, at least ${MIN_SECRET} long`);
  }
  check(WHERE, origins === undefined || Array.isArray(origins), 'origins', 'an array', origins);
  for (const origin of origins ?? []) {
    const valid = typeof origin === 'string' && /^[a-z][a-z\d+.-]*:\/\/[^/A-Z*\s]+$/.test(origin);
    check(WHERE, valid, 'each origin', 'a lower-case scheme and host with no path, as in https://app.example', origin);
  }
}

export function isRunId(id: unknown): id is string {
  return typeof id === 'string' && /^[\w-]{1,64}$/.test(id);
}

export function checkRunId(where: string, id: unknown): asserts id is string {
  check(where, isRunId(id), 'id', 'the id of a run from runs.open()', id);
}
