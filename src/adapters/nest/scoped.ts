import { checkFunction, isThenable } from '../../core/base/checks.js';
import { currentFrame } from '../../core/context/store.js';
import type { ScopeState } from '../../core/contract.js';
import { endScope } from '../../core/scope/end.js';
import { markReported } from '../../core/scope/failures.js';
import { openScope } from '../../core/scope/open.js';
import { runOpened } from '../../core/scope/run.js';
import { audienceOf } from '../../core/sink/audience.js';
import { chooser, type ScopeChoices } from '../choose.js';
import { hasLogFor } from '../heard.js';
import { expectRepeatOfJob } from './repeats.js';

/** The functions get the method's first argument, such as a queue's job. */
export interface ScopedOptions<Job = unknown> extends ScopeChoices<Job> {}

/** Serves as a legacy (`experimentalDecorators`) and as a standard method decorator. */
export interface ScopedDecorator {
  (target: object, key: string | symbol, descriptor: PropertyDescriptor): void;
  <Method extends (...args: never[]) => unknown>(method: Method, context: { kind: 'method' }): Method;
}

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** What reflect-metadata adds, if it is loaded. */
const metadata = Reflect as {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata?(key: unknown, target: object): unknown;
  defineMetadata?(key: unknown, value: unknown, target: object): void;
};

/**
 * Runs each call of a cron or queue handler in a fresh scope, named `Class.method` by default.
 *
 * @example
 * class Reports { @Cron('0 3 * * *') @Scoped('nightly report') async send() {} }
 */
export function Scoped<Job = unknown>(nameOrOptions: string | ScopedOptions<Job> = {}): ScopedDecorator {
  const choose = chooser('Scoped', typeof nameOrOptions === 'string' ? { name: nameOrOptions } : nameOrOptions);

  const wrap = (method: unknown, key: string | symbol): Method => {
    checkFunction('Scoped', 'what it decorates', method);
    return disguise(method as Method, function (...args) {
      const owner = (typeof this === 'function' ? this : this?.constructor)?.name;
      const { name = owner ? `${owner}.${String(key)}` : String(key), ...chosen } = choose(args[0] as Job);
      const caller = currentFrame().scope;
      // A timer or a queue's connection keeps the context of whoever made it, which may be a request.
      const scope = openScope({ name, ...chosen }, { incoming: true });
      return scope.run(() => runToEnd(scope, caller, () => (method as Method).apply(this, args)));
    });
  };

  return ((target: unknown, key: string | symbol | DecoratorContext, descriptor?: PropertyDescriptor) => {
    if (typeof key === 'object') return wrap(key.kind === 'method' ? target : undefined, key.name ?? '');
    const value = wrap(descriptor?.value, key);
    return Object.assign(descriptor as PropertyDescriptor, { value });
  }) as ScopedDecorator;
}

/** A synchronous method stays synchronous. */
function runToEnd(scope: ScopeState, caller: ScopeState | undefined, call: () => unknown): unknown {
  const rethrow = (error: unknown): never => {
    if (scope.outcome === 'failed' && scope.level !== 'fatal' && hasLogFor(scope, 'error')) {
      expectRepeatOfJob(error);
      // A request that called the method need not tell the same sinks again.
      const { routes, logLevel } = audienceOf(scope);
      if (caller && logLevel !== 'fatal' && audienceOf(caller).routes.every((route) => routes.includes(route)))
        markReported(caller, error);
    }
    throw error;
  };
  let result: unknown;
  try {
    result = call();
  } catch (error) {
    void endScope(scope, { error });
    return rethrow(error);
  }
  if (isThenable(result)) return runOpened(scope, () => result).catch(rethrow);
  void endScope(scope);
  return result;
}

/** Nest keeps a decorator's metadata on the function, and queues read its `length`. */
function disguise(method: Method, wrapper: Method): Method {
  for (const key of metadata.getOwnMetadataKeys?.(method) ?? [])
    metadata.defineMetadata?.(key, metadata.getOwnMetadata?.(key, method), wrapper);
  Object.defineProperties(wrapper, { name: { value: method.name }, length: { value: method.length } });
  return Object.assign(wrapper, method);
}
