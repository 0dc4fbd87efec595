import { show } from '../base/checks.js';
import { parentForSignal } from '../context/ancestry.js';
import { Tally } from '../context/problems.js';
import type { CounterFields, ScopeState } from '../contract.js';
import { notifyOfState } from '../sink/deliver.js';
import type { Counters, Scope } from '../types/scope.js';

const MAX_COUNTERS = 50;
const MAX_COUNTER_NAME = 64;

type WithCounters = ScopeState & CounterFields;

const ignored = new Tally('bad-progress', (count) => `${count} count(s) were ignored`);

/** Adds to the scope and to the running scopes above it in its unit of work. */
export function count(scope: ScopeState | undefined, name: string, amount = 1): void {
  if (!scope) return;
  if (typeof name !== 'string' || name === '' || name.length > MAX_COUNTER_NAME)
    return ignored.add(1, `a counter's name has 1 to ${MAX_COUNTER_NAME} characters, and ${show(name)} does not`);
  if (!Number.isFinite(amount)) return ignored.add(1, `count(${show(name)}, ${show(amount)}) needs a finite number`);

  // The top of the unit has every name that any scope below it has, so its bound is theirs too.
  let top: ScopeState | undefined;
  for (let node: ScopeState | undefined = scope; node; node = parentForSignal(node)) if (!node.outcome) top = node;
  if (!top) return ignored.add(1, `${show(name)} was counted after its work had ended`);
  const total = top.totals?.get(name);
  if (!total && top.totals?.size === MAX_COUNTERS)
    return ignored.add(1, `${show(name)} is one more than the ${MAX_COUNTERS} counters that a unit of work may have`);
  if (!Number.isFinite((total?.value ?? 0) + amount)) return ignored.add(1, `${show(name)} would be infinite`);

  for (let node: WithCounters | undefined = scope; node; node = parentForSignal(node)) {
    if (node.outcome) continue;
    node.totals ??= new Map();
    const own = node === top ? total : node.totals.get(name);
    if (own) own.value += amount;
    else node.totals.set(name, { value: amount });
  }
  notifyOfState(scope, 'onCount', (sink) => sink.onCount?.(scope, name, amount));
}

/** A copy of a scope's counters, or nothing if it has none. */
export function countersOf(scope: Scope): Counters | undefined {
  const { totals } = scope as ScopeState;
  return totals && Object.fromEntries(Array.from(totals, ([name, { value }]) => [name, value]));
}
