// Stands in for runtime.ts in a browser.
import type { Runtime, Storage } from '../types/runtime.js';
import { webRuntime } from './web.js';

/** A browser cannot follow an `await`, so a value lasts for the synchronous part of its function. */
class SynchronousStorage<T> implements Storage<T> {
  readonly synchronous = true;
  private value: T | undefined;

  getStore(): T | undefined {
    return this.value;
  }

  run<Result, Args extends unknown[]>(value: T, fn: (...args: Args) => Result, ...args: Args): Result {
    const outer = this.value;
    this.value = value;
    try {
      return fn(...args);
    } finally {
      this.value = outer;
    }
  }

  enterWith(value: T): void {
    this.value = value;
    // No block is running by then, and what comes next may be unrelated work.
    queueMicrotask(() => {
      this.value = undefined;
    });
  }
}

export const runtime: Runtime = webRuntime(<T>(): Storage<T> => {
  // A test with a simulated DOM gets this build, but runs on Node.
  const hooks = globalThis.process?.getBuiltinModule?.('node:async_hooks');
  return hooks ? new hooks.AsyncLocalStorage<T>() : new SynchronousStorage<T>();
});
