import { check, checkFunction, isThenable } from '../core/base/checks.js';
import { adopt } from '../core/base/promises.js';
import { callSite, report } from '../core/context/problems.js';
import { currentFrame, shared, singleton, storage } from '../core/context/store.js';
import { addSwitch, removeSwitch } from '../core/context/switch-list.js';
import { holdSwitch } from '../core/context/values.js';
import type { Frame, ScopeState, Switch } from '../core/contract.js';
import type { Scope } from '../core/types/scope.js';

// The three ways to set a switch, which switchers and disablers share.

export interface Definition extends Pick<Switch, 'key' | 'name' | 'kind'> {
  readonly endsWithBlock: boolean;
}

/** What `fn` returns, except that a thenable comes back as a promise. */
export type Settled<T> = T extends PromiseLike<infer Value> ? Promise<Value> : T;

function newSwitch(
  { key, name, kind, endsWithBlock }: Definition,
  value: unknown,
  scope: ScopeState | undefined,
  revocable: boolean,
): Switch {
  return {
    key,
    name,
    kind,
    value,
    depth: scope?.depth ?? 0,
    revocable,
    endsWithBlock,
    alive: true,
    site: shared.debug ? callSite() : undefined,
  };
}

function withSwitch({ scope, switches, writers }: Frame, entry: Switch): Frame {
  return { scope, switches: addSwitch(switches, entry), writers };
}

export function runWith<T>(definition: Definition, value: unknown, fn: () => T): Settled<T> {
  checkFunction(`${definition.name}.run`, 'fn', fn);
  const frame = currentFrame();
  const { endsWithBlock } = definition;
  const entry = newSwitch(definition, value, frame.scope, endsWithBlock);
  const end = (): void => {
    entry.alive = !endsWithBlock;
  };
  return storage.run(withSwitch(frame, entry), () => {
    let pending = false;
    try {
      const result = fn();
      if (!isThenable(result)) return result;
      pending = true;
      // Adopted in here, because a query builder starts only when it is awaited.
      const promise = adopt(result);
      // A new promise: a handler on the old one would hide its rejection if the caller ignores it.
      return endsWithBlock ? promise.finally(end) : promise;
    } finally {
      if (!pending) end();
    }
  }) as Settled<T>;
}

/** For a frame made by `enter` or by its disposal: the frame that the running block was given. */
const origins: WeakMap<Frame, Frame> = singleton('origins', () => new WeakMap());

function originOf(frame: Frame): Frame {
  return origins.get(frame) ?? frame;
}

function replaceFrame(old: Frame, next: Frame): void {
  origins.set(next, originOf(old));
  storage.enterWith(next);
}

/**
 * `enterWith` changes the context of the caller, and of the caller's caller. Across an `await`
 * nothing could change theirs back, so the switch itself is turned off instead.
 */
export function enter(definition: Definition, value: unknown): Disposable {
  const before = currentFrame();
  const entry = newSwitch(definition, value, before.scope, true);
  let state: 'open' | 'revoked' | 'disposed' = 'open';
  const complaint = (): string => {
    const args = definition.kind === 'switcher' ? 'value, ' : '';
    const at = entry.site ? ` at ${entry.site}` : '';
    return `enter() of the ${definition.kind} "${definition.name}"${at} was held across an await or never disposed, and has been revoked. For asynchronous code write: await ….run(${args}async () => { … })`;
  };
  queueMicrotask(() => {
    if (state !== 'open') return;
    state = 'revoked';
    entry.alive = false;
    report('switch-not-disposed', complaint());
  });
  replaceFrame(before, withSwitch(before, entry));

  return {
    [Symbol.dispose](): void {
      const was = state;
      state = 'disposed';
      if (was === 'revoked') throw new Error(complaint());
      if (was === 'disposed') return;
      const now = currentFrame();
      // From inside a nested block, the entering block's frame is out of reach.
      const reachable = originOf(now) === originOf(before);
      if (definition.endsWithBlock || !reachable) entry.alive = false;
      else entry.revocable = false;
      if (reachable) replaceFrame(now, { ...now, switches: removeSwitch(now.switches, entry) });
    },
  };
}

export function holdDuring(definition: Definition, scope: Scope | undefined, value: unknown): void {
  const node = scope as ScopeState;
  check(
    `${definition.name}.during`,
    node?.frame?.scope === node && node !== undefined,
    'scope',
    'a scope, such as CurrentScope.scope in a request',
    scope,
  );
  // A client can leave while middleware is still at work; there is then nothing left to hold.
  if (!node.outcome) holdSwitch(node, newSwitch(definition, value, node, true));
}
