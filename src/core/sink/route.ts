import { check, isThenable } from '../base/checks.js';
import { Tally } from '../context/problems.js';
import { currentFrame, shared, storage } from '../context/store.js';
import type { Route, SinkHints } from '../contract.js';
import { checkLevel } from '../types/levels.js';
import type { Scope } from '../types/scope.js';
import type { Sink, SinkObject } from '../types/sink.js';
import { hintsOf } from './hints.js';

/** A flush waits for this many unsettled writes of a sink, the newest ones. */
const MAX_AWAITED = 10_000;

class SinkRoute implements Route {
  readonly sink: SinkObject;
  readonly traits: SinkHints;
  readonly trusted: boolean;
  flushDue = false;
  private pending: Set<Promise<unknown>> | undefined;
  private failures: Tally | undefined;

  constructor(sink: Sink) {
    this.sink = typeof sink === 'function' ? { write: (message) => sink(message) } : sink;
    this.traits = hintsOf(sink);
    this.trusted = this.traits.trusted === true;
  }

  call(hook: (sink: SinkObject) => unknown): void {
    try {
      const result = this.trusted ? hook(this.sink) : this.guard(hook);
      if (isThenable(result)) this.watch(result);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Returns nothing when there is nothing to wait for. */
  flush(scope?: Scope): Promise<unknown> | undefined {
    const writes = this.pending?.size ? [...this.pending] : undefined;
    return writes ? this.flushAround(writes, scope) : this.callFlush(scope);
  }

  forgetPending(): void {
    this.pending = undefined;
  }

  fail(error: unknown): void {
    this.failures ??= new Tally('sink-failed', (count) =>
      count > 1 ? `A sink failed ${count} times` : 'A sink failed',
    );
    this.failures.add(1, error);
  }

  /** A sink may fill its buffer only once an async write gets that far, so it is flushed again. */
  private async flushAround(writes: Promise<unknown>[], scope: Scope | undefined): Promise<unknown> {
    await Promise.all([this.callFlush(scope), ...writes]);
    return this.callFlush(scope);
  }

  private callFlush(scope: Scope | undefined): Promise<unknown> | undefined {
    if (!this.sink.flush) return undefined;
    try {
      const result = this.trusted ? this.sink.flush(scope) : this.guard((sink) => sink.flush?.(scope));
      if (isThenable(result)) return Promise.resolve(result).catch((error: unknown) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
    return undefined;
  }

  /** Marks the context, so that a push from the sink is known as one even after an `await`. */
  private guard(hook: (sink: SinkObject) => unknown): unknown {
    const { scope, switches, writers } = currentFrame();
    shared.writing++;
    try {
      return storage.run({ scope, switches, writers: writers ? [...writers, this] : [this] }, hook, this.sink);
    } finally {
      shared.writing--;
    }
  }

  private watch(result: PromiseLike<unknown>): void {
    this.pending ??= new Set();
    const { pending } = this;
    const settled: Promise<unknown> = Promise.resolve(result).then(
      () => pending.delete(settled),
      (error: unknown) => {
        pending.delete(settled);
        this.fail(error);
      },
    );
    pending.add(settled);
    if (pending.size === 2 * MAX_AWAITED) for (const old of [...pending].slice(0, MAX_AWAITED)) pending.delete(old);
  }
}

/** Checks a `sinks` option. A sink has one route, however often it is listed. */
export function routesFor(where: string, sinks: readonly Sink[]): Route[] {
  check(where, Array.isArray(sinks), 'sinks', 'an array', sinks);
  const routes: Route[] = [];
  for (const sink of sinks) {
    let route = shared.routes.get(sink);
    if (!route) {
      const usable = typeof sink === 'function' || typeof sink?.write === 'function';
      check(where, usable, 'each sink', 'a function or an object with write(message)', sink);
      route = new SinkRoute(sink);
      checkLevel(`${where}, in a sink`, route.sink.level);
      shared.routes.set(sink, route);
    }
    if (!routes.includes(route)) routes.push(route);
  }
  return routes;
}

export function joinRoutes(first: readonly Route[], second: readonly Route[]): readonly Route[] {
  if (second.length === 0) return first;
  return first.length === 0 ? second : [...first, ...second.filter((route) => !first.includes(route))];
}
