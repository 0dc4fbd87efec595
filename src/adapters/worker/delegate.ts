import type { ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { check, checkFunction, isRecord } from '../../core/base/checks.js';
import { report } from '../../core/context/problems.js';
import { shared } from '../../core/context/store.js';
import type { RuleSource, ScopeState } from '../../core/contract.js';
import { markReported } from '../../core/scope/failures.js';
import { openScope } from '../../core/scope/open.js';
import { readOptions, type ScopeOptions } from '../../core/scope/options.js';
import { runOpened } from '../../core/scope/run.js';
import { audienceOf, fixedFloorOf } from '../../core/sink/audience.js';
import type { Carrier } from '../../core/types/scope.js';
import { type Control, type Link, type LinkedCarrier, processLink, threadLink, type WorkerEvent } from './link.js';
import { Mirror } from './mirror.js';

export interface DelegateOptions extends ScopeOptions {
  /** The forked process that will get the carrier. A worker thread needs nothing here. */
  child?: ChildProcess;
}

/**
 * Opens a scope whose work is done in a worker thread or a forked child. `fn` passes the carrier on,
 * by any means, and waits for the result. Messages and progress come back; cancellation goes the other way.
 *
 * @example
 * await delegateScope({ name: 'resize', weight: 3 }, (carrier) => pool.run({ carrier, file }));
 */
export function delegateScope<T>(
  nameOrOptions: string | DelegateOptions,
  fn: (carrier: Carrier) => T,
): Promise<Awaited<T>> {
  const given = typeof nameOrOptions === 'string' ? { name: nameOrOptions } : nameOrOptions;
  check('delegateScope', isRecord(given), 'the options', 'an object', given);
  const { child, ...options } = given as DelegateOptions;
  readOptions('delegateScope', options);
  check(
    'delegateScope',
    child === undefined || typeof child?.send === 'function',
    'child',
    'a process from fork()',
    child,
  );
  checkFunction('delegateScope', 'fn', fn);
  return runOpened(openScope(options), (scope) => delegate(scope, child, fn));
}

async function delegate<T>(
  scope: ScopeState,
  child: ChildProcess | undefined,
  fn: (carrier: Carrier) => T,
): Promise<Awaited<T>> {
  const channel = `scopebus:${randomUUID()}`;
  const mirror = new Mirror(scope);
  const { signal } = scope;
  let received = 0;
  let closed = false;

  let toldRules: RuleSource | undefined;

  const control = (): Control => {
    const { level, logLevel, rules } = audienceOf(scope);
    const news = rules?.source === toldRules ? undefined : rules?.source;
    // Until the worker has spoken, it may not be listening.
    if (received > 0) toldRules = rules?.source;
    return {
      level,
      logLevel,
      rules: news,
      hearsState: true,
      alsoFrom: fixedFloorOf(scope),
      cancelled: signal.aborted,
      received,
      closed,
    };
  };
  const tell = (): void => link.send(control());
  const receive = (events: WorkerEvent[]): void => {
    try {
      for (const event of events) mirror.replay(event);
      received += events.length;
    } catch (error) {
      report('adapter-failed', 'Events from a worker could not be read', error);
    }
    tell();
  };
  const link: Link<Control> = child ? processLink(child, channel, receive, () => {}) : threadLink(channel, receive);
  signal.addEventListener('abort', tell);
  shared.stampListeners.add(tell);

  const way = { channel, via: child ? 'process' : 'thread', pid: process.pid } as const;
  const carrier: LinkedCarrier = {
    ...scope.carrier(),
    link: { ...way, name: scope.name, total: scope.total, control: control() },
  };
  try {
    return await fn(carrier);
  } catch (error) {
    // What arrives here is a clone of the worker's error, so it cannot be known by its identity.
    if (mirror.failed) markReported(scope, error);
    throw error;
  } finally {
    link.poll();
    closed = true;
    tell();
    link.close();
    signal.removeEventListener('abort', tell);
    shared.stampListeners.delete(tell);
    mirror.close();
  }
}
