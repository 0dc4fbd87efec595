import { report, settleTallies } from '../context/problems.js';
import { shared } from '../context/store.js';
import { later, settlesWithin } from '../context/timers.js';
import type { Flushable, Route } from '../contract.js';
import type { Scope } from '../types/scope.js';

const LATE_FLUSH_DELAY = 100;

/** Puts something within reach of `flush()` until a matching `release`. */
export function retain(flushable: Flushable): void {
  shared.flushables.set(flushable, (shared.flushables.get(flushable) ?? 0) + 1);
}

export function release(flushable: Flushable): void {
  const holders = shared.flushables.get(flushable) ?? 0;
  if (holders > 1) shared.flushables.set(flushable, holders - 1);
  else shared.flushables.delete(flushable);
}

/** Empties every sink in use. It never rejects, and waits no longer than the flush time-out. */
export async function flush(): Promise<void> {
  await flushAll([...new Set([...shared.rootRoutes, ...shared.flushables.keys()])]);
  settleTallies();
}

/** Returns nothing when every flush was synchronous, which spares most scopes a timer. */
export function flushAll(targets: readonly Flushable[], scope?: Scope): Promise<unknown> | undefined {
  let waits: Promise<void>[] | undefined;
  for (const target of targets) {
    const work = target.flush(scope) as Promise<unknown> | undefined;
    if (!work) continue;
    waits ??= [];
    waits.push(awaitFlush(target, work));
  }
  return waits && Promise.all(waits);
}

async function awaitFlush(target: Flushable, work: Promise<unknown>): Promise<void> {
  const { flushTimeout } = shared;
  if (await settlesWithin(flushTimeout, work)) return;
  target.forgetPending?.();
  report('flush-timeout', `A sink did not finish flushing within ${flushTimeout} ms`);
}

/** No scope end may be left to flush a late message, so its sink is flushed shortly after it. */
export function flushSoon(route: Route, scope: Scope): void {
  if (route.flushDue || route.trusted || !route.sink.flush || shared.rootRoutes.includes(route)) return;
  route.flushDue = true;
  retain(route);
  later(LATE_FLUSH_DELAY, () => {
    route.flushDue = false;
    release(route);
    void flushAll([route], scope);
  });
}
