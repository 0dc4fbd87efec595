import { isDeepStrictEqual } from 'node:util';
import { type Deferred, deferred } from '../../core/base/deferred.js';
import { formatTraceparent } from '../../core/base/w3c.js';
import { Tally } from '../../core/context/problems.js';
import { later, stop } from '../../core/context/timers.js';
import type { LevelRules, RuleSource, ScopeState, SinkHints } from '../../core/contract.js';
import { outdateAudiences } from '../../core/sink/audience.js';
import { withHints } from '../../core/sink/hints.js';
import { compileRules } from '../../core/sink/level-rules.js';
import type { Level } from '../../core/types/levels.js';
import type { Timer } from '../../core/types/runtime.js';
import type { Scope } from '../../core/types/scope.js';
import type { SinkObject } from '../../core/types/sink.js';
import {
  type Control,
  type Link,
  type LinkedCarrier,
  processLink,
  type StateEvent,
  threadLink,
  type WorkerEvent,
} from './link.js';

const BATCH_INTERVAL = 10;
const BATCH_EVENTS = 500;
/**
 * This many events of each interval go out at once, since the next thing that a worker does may be
 * to compute for minutes, and then no timer fires. Progress may use only the first half.
 */
const EAGER_EVENTS = 32;
/** The most events that the parent may have left to read. Past it, new messages and scopes are dropped. */
const MAX_UNREAD = 100_000;

const NO_RULES: RuleSource = { variable: [], configured: [] };

interface States {
  progress?: StateEvent;
  activity?: StateEvent;
  internalActivity?: StateEvent;
  counts?: StateEvent & { type: 'counts' };
}

const lost = new Tally(
  'dropped',
  (count) => `${count} message(s) of a worker came after the scope that they belong to had stopped listening`,
);

/** The worker's side: a sink that sends everything to the parent, in batches and in order. */
export class Uplink {
  readonly sink: SinkObject;
  private readonly hints: SinkHints & { alsoFrom: number; remote: { rules: LevelRules; logLevel: Level } };
  private readonly link: Link<WorkerEvent[]>;
  private control: Control;
  private root: Scope | undefined;
  /** The scopes whose start was sent. */
  private readonly announced = new Set<string>();
  private events: WorkerEvent[] = [];
  /** What waits to be sent for each scope, by its kind. The scope whose activity is the latest comes last. */
  private readonly states = new Map<string, States>();
  private dropped = 0;
  private sent = 0;
  private intervalStart = 0;
  private sentEagerly = 0;
  private timer: Timer | undefined;
  private read: Deferred | undefined;

  constructor({ channel, via, control }: NonNullable<LinkedCarrier['link']>, runId: string | undefined) {
    const obey = (next: Control): void => this.obey(next);
    const orphaned = (): void => this.obey({ ...this.control, closed: true });
    this.link = via === 'thread' ? threadLink(channel, obey) : processLink(process, channel, obey, orphaned);
    this.control = { ...control, rules: undefined };
    const remote = { rules: compileRules(control.rules ?? NO_RULES), logLevel: control.logLevel ?? control.level };
    // A job with a run of its own still reaches the parent's logs, but none of the parent's watchers.
    const standIn = withHints<SinkObject>(
      { trusted: true, remote },
      { write: (message, scope) => this.sink.write({ ...message, internal: true }, scope) },
    );
    this.hints = { trusted: true, runId, alsoFrom: control.alsoFrom, forClient: true, standIn, remote };
    this.sink = withHints<SinkObject>(this.hints, {
      write: (message) => {
        if (this.control.closed) lost.add(1);
        else if (this.isFull) this.dropped++;
        else this.events.push({ type: 'message', message });
        this.schedule();
      },
      onScopeStart: (scope) => this.start(scope as ScopeState),
      onProgress: ({ id }, progress) => {
        if (this.announced.has(id)) this.stateOf(id).progress = { type: 'progress', id, progress };
        this.schedule(EAGER_EVENTS / 2);
      },
      onActivity: ({ id }, text, internal) => {
        if (!this.control.hearsState || !this.announced.has(id)) return;
        const state = this.stateOf(id);
        state[internal ? 'internalActivity' : 'activity'] = { type: 'activity', id, text, internal };
        if (this.states.size > 1 && this.states.delete(id)) this.states.set(id, state);
        this.schedule(EAGER_EVENTS / 2);
      },
      onCount: (scope, name, amount) => {
        if (!this.control.hearsState || this.control.closed) return;
        const id = this.announced.has(scope.id) ? scope.id : '';
        const state = this.stateOf(id);
        state.counts ??= { type: 'counts', id, amounts: [] };
        const sum = state.counts.amounts.find(([known]) => known === name);
        if (sum) sum[1] += amount;
        else state.counts.amounts.push([name, amount]);
        this.schedule(EAGER_EVENTS / 2);
      },
      onScopeEnd: ({ id }, { outcome, duration }) => {
        if (!this.announced.delete(id)) return;
        this.events.push(...Object.values(this.states.get(id) ?? {}));
        this.states.delete(id);
        this.events.push({ type: 'end', id, outcome, duration });
        this.schedule();
      },
      flush: () => this.flush(),
    });
  }

  close(): void {
    if (!this.control.closed) this.send();
    this.control = { ...this.control, closed: true };
    this.link.close();
  }

  private get isFull(): boolean {
    return this.sent + this.events.length - this.control.received >= MAX_UNREAD;
  }

  private stateOf(id: string): States {
    const state = this.states.get(id) ?? {};
    this.states.set(id, state);
    return state;
  }

  private start(scope: ScopeState): void {
    if (this.isFull || this.control.closed) return;
    const { id, parentId, name, startTime, independent, ownLevel: level, attributes, spanContext } = scope;
    const { levelYields, otherNames } = scope;
    const traceparent = spanContext && formatTraceparent(spanContext);
    this.announced.add(id);
    this.events.push({
      type: 'start',
      id,
      parentId,
      name,
      startTime,
      independent,
      level,
      levelYields,
      otherNames,
      attributes,
      traceparent,
    });
    if (this.root) return this.schedule();
    this.root = scope;
    // Sent at once: the answer brings a cancellation that came before this end was listening.
    this.send();
    this.obey(this.control);
  }

  private schedule(allowance: number = EAGER_EVENTS): void {
    const now = Date.now();
    if (Math.abs(now - this.intervalStart) >= BATCH_INTERVAL) {
      this.intervalStart = now;
      this.sentEagerly = 0;
    }
    if (this.sentEagerly < allowance) {
      this.sentEagerly++;
      this.send();
    } else if (this.events.length >= BATCH_EVENTS) this.send();
    else this.timer ??= later(BATCH_INTERVAL, () => this.send());
  }

  private send(): void {
    this.timer = stop(this.timer);
    const { events } = this;
    this.events = [];
    if (!this.isFull || this.root?.outcome) {
      for (const state of this.states.values()) events.push(...Object.values(state));
      this.states.clear();
      if (this.dropped > 0) events.push({ type: 'dropped', count: this.dropped });
      this.dropped = 0;
    }
    this.sent += events.length;
    if (events.length > 0) this.link.send(events);
    // This is how a loop that never awaits still learns of a cancellation.
    this.link.poll();
  }

  private flush(): Promise<void> | undefined {
    this.send();
    if (this.control.closed || this.control.received >= this.sent) return undefined;
    this.read ??= deferred();
    return this.read.promise;
  }

  private obey(control: Control): void {
    const { root, control: before } = this;
    // Without its rules, which are taken in once.
    this.control = { ...control, rules: undefined };
    if (root && control.level !== before.level) root.level = control.level;
    const { hints } = this;
    const { alsoFrom, logLevel = control.level } = control;
    const rules = isDeepStrictEqual(control.rules, hints.remote.rules.source) ? undefined : control.rules;
    if (rules || alsoFrom !== hints.alsoFrom || logLevel !== hints.remote.logLevel) {
      hints.alsoFrom = alsoFrom;
      hints.remote.logLevel = logLevel;
      if (rules) hints.remote.rules = compileRules(rules);
      outdateAudiences();
    }
    if (control.closed && !before.closed) {
      const unread = this.sent - control.received + this.events.splice(0).length + this.dropped;
      if (unread > 0) lost.add(unread);
    }
    if (control.cancelled || control.closed) root?.cancel();
    if (!control.closed && control.received < this.sent) return;
    this.read?.resolve();
    this.read = undefined;
  }
}
