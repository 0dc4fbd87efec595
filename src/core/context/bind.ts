import type { Context } from '@opentelemetry/api';
import { check, checkFunction } from '../base/checks.js';
import { EMITTER_PIN, type Frame } from '../contract.js';
import { activeContext, ROOT_CONTEXT, withContext } from './otel-api.js';
import { storage } from './store.js';

/** What `bind` needs of an event emitter. */
export interface Emitter {
  emit(...args: never[]): unknown;
}

/** Runs a function in a context that was fixed earlier. */
export type Runner = <T>(fn: () => T) => T;

export function runnerFor(frame: Frame | undefined, telemetry: Context): Runner {
  return (fn) => storage.run(frame, () => withContext(telemetry, fn));
}

const runDetached: Runner = runnerFor(undefined, ROOT_CONTEXT);

/** Runs `fn` with no scope, no switches and no active span. */
export function detach<T>(fn: () => T): T {
  checkFunction('detach', 'fn', fn);
  return runDetached(fn);
}

/**
 * Pins the current scope, switches and span to a function, to an emitter's listeners or to the
 * steps of an async iterable, for pools and queues that would run them in someone else's context.
 *
 * @example
 * pool.acquire(bind((connection) => CurrentScope.info('Got a connection')));
 */
export function bind<T extends (...args: never[]) => unknown>(fn: T): T;
export function bind<T extends Emitter>(emitter: T): T;
export function bind<T, Return, Next>(generator: AsyncGenerator<T, Return, Next>): AsyncGenerator<T, Return, Next>;
export function bind<T>(iterable: AsyncIterable<T>): AsyncIterable<T>;
export function bind(target: unknown): unknown {
  const run = runnerFor(storage.getStore(), activeContext());
  if (typeof target === 'function') return bindFunction(target as (...args: unknown[]) => unknown, run);
  const object = target as Partial<Emitter & AsyncIterable<unknown>> | null | undefined;
  if (typeof object?.emit === 'function') return bindEmitter(target as Emitter, run);
  const iterable = typeof object?.[Symbol.asyncIterator] === 'function';
  check('bind', iterable, 'the target', 'a function, an event emitter or an async iterable', target);
  return bindIterable(target as AsyncIterable<unknown>, run);
}

function bindFunction(fn: (...args: unknown[]) => unknown, run: Runner): (...args: unknown[]) => unknown {
  function bound(this: unknown, ...args: unknown[]): unknown {
    return run(() => fn.apply(this, args));
  }
  // Express tells error handlers from middleware by their length.
  return Object.defineProperties(bound, { length: { value: fn.length }, name: { value: fn.name } });
}

/** An emitter has one pin, so a pooled connection follows whoever bound it last. */
export function bindEmitter<T extends Emitter>(emitter: T & { [EMITTER_PIN]?: { run: Runner } }, run: Runner): T {
  const earlier = emitter[EMITTER_PIN];
  if (earlier) {
    earlier.run = run;
    return emitter;
  }
  const pin = { run };
  const emit = emitter.emit;
  // V8 puts a function that is assigned straight to a property in the old heap, and from there it
  // would keep a request and its scope alive until the next full collection.
  function pinnedEmit(this: T, ...args: never[]): unknown {
    return pin.run(() => emit.apply(this, args));
  }
  emitter[EMITTER_PIN] = pin;
  emitter.emit = pinnedEmit as T['emit'];
  return emitter;
}

function bindIterable(iterable: AsyncIterable<unknown>, run: Runner): AsyncIterable<unknown> {
  if (typeof (iterable as Partial<AsyncIterator<unknown>>).next === 'function') {
    return bindIterator(iterable as AsyncIterableIterator<unknown>, run);
  }
  return {
    [Symbol.asyncIterator]: () =>
      bindIterator(
        run(() => iterable[Symbol.asyncIterator]()),
        run,
      ),
  };
}

function bindIterator(iterator: AsyncIterator<unknown>, run: Runner): AsyncIterableIterator<unknown> {
  const bound: AsyncIterableIterator<unknown> & AsyncDisposable = {
    next: (...args) => run(() => iterator.next(...args)),
    return: async (value) => run(() => iterator.return?.(value)) ?? { done: true, value },
    throw: (error) => run(() => iterator.throw?.(error)) ?? Promise.reject(error),
    [Symbol.asyncIterator]: () => bound,
    [Symbol.asyncDispose]: async () => void (await bound.return?.()),
  };
  return bound;
}
