// All that the core needs from its runtime, and the only file in it that imports Node.
import { AsyncLocalStorage } from 'node:async_hooks';
import { setMaxListeners } from 'node:events';
import { writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { performance } from 'node:perf_hooks';
import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import type { Runtime } from './types/runtime.js';

// Taken at import, so that a test's fake timers cannot stall a flush.
const { setTimeout, clearTimeout, setInterval } = globalThis;

export const runtime: Runtime = {
  createStorage: () => new AsyncLocalStorage(),
  now: () => performance.now(),
  setTimeout: (fn, delay) => setTimeout(fn, delay),
  setInterval: (fn, delay) => setInterval(fn, delay),
  clearTimer: (timer) => clearTimeout(timer as NodeJS.Timeout | undefined),
  types,
  environment: (name) => process.env[name],
  // Straight to the descriptor: it works during exit, and a closed stderr raises no 'error' event.
  printError: (line) => void writeSync(2, `${line}\n`),
  onExit(listener) {
    process.once('exit', listener);
    return () => void process.off('exit', listener);
  },
  allowManyListeners: (signal) => setMaxListeners(0, signal),
  ownFolders() {
    const folder = new URL('..', import.meta.url);
    return [folder.href, fileURLToPath(folder)];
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
