import { check, isAmount, show } from '../base/checks.js';
import { Tally } from '../context/problems.js';
import type { ProgressFields, ScopeState } from '../contract.js';
import { audienceOf } from '../sink/audience.js';
import { notify } from '../sink/deliver.js';
import type { Progress } from '../types/scope.js';

type WithProgress = ScopeState & ProgressFields;

const ignored = new Tally('bad-progress', (count) => `${count} progress update(s) were ignored`);

export function planProgress(scope: WithProgress, total: number | undefined, weight = 0): void {
  scope.total = total;
  scope.weight = weight;
}

/** A weight is a share of the parent's total, and means nothing to a further ancestor. */
export function dropWeight(scope: WithProgress): void {
  scope.weight = scope.share = 0;
}

export function setProgress(scope: WithProgress | undefined, done: number, total?: number): void {
  if (!scope || scope.outcome) return;
  if (!isAmount(done) || (total !== undefined && !isAmount(total))) {
    return ignored.add(1, `progress(${show(done)}, ${show(total)}) needs finite numbers from 0 up`);
  }
  scope.done = done;
  if (total !== undefined) scope.total = total;
  announceProgress(scope);
}

/** Tells the sinks, then does the same for each weighted ancestor. Only changes travel up, so siblings cost nothing. */
export function announceProgress(scope: ScopeState): void {
  for (let node: ScopeState | undefined = scope; node; ) {
    const current: ScopeState = node;
    const progress = progressOf(current);
    if (audienceOf(current).wantsProgress) notify(current, (sink) => sink.onProgress?.(current, progress));
    node = contribute(current, progress.fraction ?? 0);
  }
}

/** A step that succeeded counts in full, whatever it last reported. */
export function completeProgress(scope: ScopeState): void {
  const parent = contribute(scope, 1);
  if (parent) announceProgress(parent);
}

/**
 * A step that did not succeed gives its share back, since a retry would count on top of it. Sinks
 * learn of that with the next update, so that a job which ends here still shows how far it came.
 */
export function withdrawProgress(scope: ScopeState): void {
  const lookedDone = scope.share === scope.weight;
  const parent = contribute(scope, 0);
  if (parent && lookedDone) announceProgress(parent);
}

/** Returns the parent if its progress changed. */
function contribute(scope: WithProgress, fraction: number): ScopeState | undefined {
  const share = scope.weight * fraction;
  const parent: WithProgress | undefined = scope.up;
  if (share === scope.share || !parent || parent.outcome) return undefined;
  parent.childrenDone += share - scope.share;
  scope.share = share;
  return parent;
}

function progressOf({ done: own, childrenDone, total }: ScopeState): Progress {
  // A long sum of differences drifts; rounding lets ten tenths make one.
  const done = own + Math.max(0, Math.round(childrenDone * 1e9) / 1e9);
  return total === undefined ? { done } : { done, total, fraction: total > 0 ? Math.min(1, done / total) : 1 };
}

export function track<T>(
  scope: ScopeState | undefined,
  items: Iterable<T> | AsyncIterable<T>,
  total?: number,
): IterableIterator<T> | AsyncIterableIterator<T> {
  const source = Object(items) as Partial<Iterable<T> & AsyncIterable<T>> & { length?: unknown; size?: unknown };
  const count = total ?? [source.length, source.size].find(isAmount);
  if (source[Symbol.iterator]) return trackSync(scope, items as Iterable<T>, count);
  check('track', Symbol.asyncIterator in source, 'items', 'iterable', items);
  return trackAsync(scope, items as AsyncIterable<T>, count);
}

function* trackSync<T>(scope: ScopeState | undefined, items: Iterable<T>, total?: number): IterableIterator<T> {
  let done = 0;
  setProgress(scope, done, total);
  for (const item of items) {
    yield item;
    setProgress(scope, ++done);
  }
}

async function* trackAsync<T>(
  scope: ScopeState | undefined,
  items: AsyncIterable<T>,
  total?: number,
): AsyncIterableIterator<T> {
  let done = 0;
  setProgress(scope, done, total);
  for await (const item of items) {
    yield item;
    setProgress(scope, ++done);
  }
}
