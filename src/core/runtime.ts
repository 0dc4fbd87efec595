// All that the core needs from Node, Bun or Deno. Other runtimes get a file from ./runtimes in its place.
import type { Runtime } from './types/runtime.js';

// Importing one of Node's modules loads all its lazy parts too, which would double our load time.
const { AsyncLocalStorage } = process.getBuiltinModule('node:async_hooks');
const { setMaxListeners } = process.getBuiltinModule('node:events');
const { writeSync } = process.getBuiltinModule('node:fs');
const { createRequire } = process.getBuiltinModule('node:module');
const { fileURLToPath } = process.getBuiltinModule('node:url');
const { types } = process.getBuiltinModule('node:util');

// Taken at import, so that a test's fake timers cannot stall a flush. In a `vm` context, as under
// Jest, the globals may be fake from the start, and Node's own modules are not.
const sandboxed = !(writeSync instanceof Function);
const { setTimeout, clearTimeout, setInterval } = sandboxed ? process.getBuiltinModule('node:timers') : globalThis;
const { performance } = sandboxed ? process.getBuiltinModule('node:perf_hooks') : globalThis;

export const runtime: Runtime = {
  createStorage: () => new AsyncLocalStorage(),
  now: () => performance.now(),
  setTimeout: (fn, delay) => setTimeout(fn, delay),
  setInterval: (fn, delay) => setInterval(fn, delay),
  clearTimer: (timer) => clearTimeout(timer as NodeJS.Timeout | undefined),
  types,
  environment: (name) => (mayRead(name) ? process.env[name] : undefined),
  // Straight to the descriptor: it works during exit, and a closed stderr raises no 'error' event.
  printError: (line) => void writeSync(2, `${line}\n`),
  onExit(listener) {
    process.once('exit', listener);
    return () => void process.off('exit', listener);
  },
  allowManyListeners: (signal) => setMaxListeners(0, signal),
  ownFolders() {
    // Not `new URL('..', …)`, which bundlers take for an asset to include.
    const folder = import.meta.url.replace(/[^/]*$/, '');
    return folder.startsWith('file:') ? [folder, fileURLToPath(folder)] : [folder];
  },
  loadPeer<T>(user: string, name: string): T {
    const require = createRequire(import.meta.url);
    try {
      require.resolve(name);
    } catch (cause) {
      throw new Error(`${user} needs the package ${name}. Install it with: npm install ${name}`, { cause });
    }
    return require(name) as T;
  },
};

/** Deno would prompt for a variable that it was not allowed, or throw. */
function mayRead(variable: string): boolean {
  const { Deno } = globalThis as { Deno?: { permissions: { querySync(query: object): { state: string } } } };
  return !Deno || Deno.permissions.querySync({ name: 'env', variable }).state === 'granted';
}
