import { parseTraceparent } from '../../core/base/w3c.js';
import { ROOT_CONTEXT } from '../../core/context/otel-api.js';
import { Tally } from '../../core/context/problems.js';
import { shared } from '../../core/context/store.js';
import type { ScopeState } from '../../core/contract.js';
import { setActivity, showActivity } from '../../core/message/activity.js';
import { copyData, copyError } from '../../core/message/copy.js';
import { count } from '../../core/scope/counters.js';
import { endScope } from '../../core/scope/end.js';
import { openScope } from '../../core/scope/open.js';
import { audienceOf } from '../../core/sink/audience.js';
import { deliver } from '../../core/sink/deliver.js';
import { RANK } from '../../core/types/levels.js';
import type { JsonObject, Message } from '../../core/types/message.js';
import type { Outcome } from '../../core/types/scope.js';
import type { StateEvent, WorkerEvent } from './link.js';

const dropped = new Tally(
  'dropped',
  (count) => `A worker dropped ${count} message(s), because it pushed faster than its parent could read`,
);

function applyState(scope: ScopeState, event: StateEvent): void {
  if (event.type === 'progress') scope.progress(event.progress.done, event.progress.total);
  else if (event.type === 'counts') for (const [name, amount] of event.amounts) count(scope, name, amount);
  else if (event.internal) showActivity(scope, event.text, true);
  else setActivity(scope, event.text);
}

/** The parent's side: replays a worker's events, with a stand-in for each of its scopes, so that sinks need know nothing of workers. */
export class Mirror {
  /** The worker has reported the error that it ended with. */
  failed = false;
  private readonly scope: ScopeState;
  private readonly scopes = new Map<string, ScopeState>();

  constructor(scope: ScopeState) {
    this.scope = scope;
  }

  replay(event: WorkerEvent): void {
    if (event.type === 'message') this.message(event.message);
    else if (event.type === 'start') this.start(event);
    else if (event.type === 'dropped') dropped.add(event.count);
    else if (event.type === 'end') this.end(event.id, event.outcome, event.duration);
    else {
      // The counts of a scope with no stand-in still belong to the work.
      const scope = this.scopes.get(event.id) ?? (event.type === 'counts' ? this.scope : undefined);
      scope?.run(() => applyState(scope, event));
    }
  }

  /** Ends the stand-ins of a worker that died, or was left behind. */
  close(): void {
    for (const id of [...this.scopes.keys()].reverse()) this.end(id, 'cancelled');
  }

  private start(event: WorkerEvent & { type: 'start' }): void {
    const { id, parentId, name, startTime, independent, level, levelYields, otherNames, attributes, traceparent } =
      event;
    // The worker's outermost scope is this one, continued.
    if (parentId === this.scope.id) return void this.scopes.set(id, this.scope);
    const traced = { span: undefined, ids: parseTraceparent(traceparent, undefined), context: ROOT_CONTEXT };
    const parent = this.scopes.get(parentId ?? '') ?? this.scope;
    const options = { name, independent, level: levelYields ? undefined : level, attributes };
    const scope = parent.run(() => openScope(options, { level, otherNames, mirror: { id, startTime, traced } }));
    this.scopes.set(id, scope);
  }

  private end(id: string, outcome: Outcome, duration?: number): void {
    const scope = this.scopes.get(id);
    this.scopes.delete(id);
    if (scope === this.scope) this.failed ||= outcome === 'failed';
    else if (scope) {
      if (outcome === 'cancelled') scope.cancel();
      void scope.run(() =>
        endScope(scope, outcome === 'failed' ? { error: undefined, quiet: true } : undefined, duration),
      );
    }
  }

  private message(remote: Message): void {
    const known = this.scopes.get(remote.scope?.id ?? '');
    const scope = known ?? this.scope;
    // Copied again, since the keys to redact are set here and the worker may not know them.
    const message: Message = {
      ...remote,
      data: copyData(remote.data),
      error: remote.error && copyError(remote.error),
      sequence: ++shared.sequence,
      scope: known?.ref ?? remote.scope,
      attributes: remote.attributes
        ? { ...scope.attributes, ...(copyData(remote.attributes) as JsonObject) }
        : scope.attributes,
    };
    scope.run(() => deliver(message, RANK[message.level], scope, audienceOf(scope)));
  }
}
