import { checkFunction } from '../base/checks.js';
import { activeContext, withContext } from '../context/otel-api.js';
import { storage } from '../context/store.js';
import type { Audience, ScopeState } from '../contract.js';
import { setActivity } from '../message/activity.js';
import { setAttributes } from '../message/attributes.js';
import { isEnabled, push } from '../message/push.js';
import { levelOf, refreshAudience, setLevel } from '../sink/audience.js';
import { checkLevel, type Level } from '../types/levels.js';
import type { MessageListOptions, Pushable } from '../types/message.js';
import type { Carrier, Counters, Outcome } from '../types/scope.js';
import { cancel, signalOf } from './cancellation.js';
import { makeCarrier } from './carrier.js';
import { addCleanUp } from './clean-ups.js';
import { count, countersOf } from './counters.js';
import { skipEndedAncestors } from './ended-ancestors.js';
import { ScopeFields } from './fields.js';
import { listOf } from './message-list.js';
import { setProgress, track } from './progress.js';

/** The object that users hold. It has no state of its own, and each method hands over to the file that does the work. */
export class ScopeObject extends ScopeFields implements ScopeState {
  get traceId(): string | undefined {
    return this.spanContext?.traceId;
  }

  get spanId(): string | undefined {
    return this.spanContext?.spanId;
  }

  get level(): Level {
    return levelOf(this);
  }

  set level(level: Level) {
    checkLevel('scope.level', level);
    setLevel(this, level);
  }

  get counters(): Counters {
    return countersOf(this) ?? {};
  }

  get signal(): AbortSignal {
    return signalOf(this);
  }

  pushMessage(message: Pushable): void {
    push(storage.getStore(), this, { input: message });
  }

  trace(text: Pushable | object, data?: unknown): void {
    this.pushAt('trace', text, data);
  }

  debug(text: Pushable | object, data?: unknown): void {
    this.pushAt('debug', text, data);
  }

  info(text: Pushable | object, data?: unknown): void {
    this.pushAt('info', text, data);
  }

  warn(text: Pushable | object, data?: unknown): void {
    this.pushAt('warn', text, data);
  }

  error(text: Pushable | object, data?: unknown): void {
    this.pushAt('error', text, data);
  }

  fatal(text: Pushable | object, data?: unknown): void {
    this.pushAt('fatal', text, data);
  }

  messageList<Entry>(options?: MessageListOptions<Entry>): Entry[] {
    return listOf(this, options);
  }

  isEnabled(level: Level): boolean {
    return isEnabled(this, level);
  }

  setAttributes(attributes: Record<string, unknown>): void {
    setAttributes(this, attributes);
  }

  progress(done: number, total?: number): void {
    setProgress(this, done, total);
  }

  setActivity(text: string | undefined): void {
    setActivity(this, text);
  }

  count(name: string, amount?: number): void {
    count(this, name, amount);
  }

  track<T>(items: Iterable<T>, total?: number): IterableIterator<T>;
  track<T>(items: AsyncIterable<T>, total?: number): AsyncIterableIterator<T>;
  track<T>(items: Iterable<T> | AsyncIterable<T>, total?: number): unknown {
    return track(this, items, total);
  }

  carrier(): Carrier {
    return makeCarrier(this);
  }

  cancel(reason?: unknown): void {
    cancel(this, reason);
  }

  onEnd(cleanUp: (outcome: Outcome) => unknown): void {
    checkFunction('scope.onEnd', 'the clean-up', cleanUp);
    addCleanUp(this, cleanUp);
  }

  /** Keeps a scope that is pushed as data from spilling its items and sinks into a log. */
  toJSON(): ScopeState['ref'] {
    return this.ref;
  }

  run<T>(fn: () => T): T {
    const { frame, telemetry } = this;
    return storage.run(frame, telemetry === activeContext() ? fn : () => withContext(telemetry, fn));
  }

  refreshAudience(): Audience {
    return refreshAudience(this);
  }

  skipEndedAncestors(): void {
    skipEndedAncestors(this);
  }

  private pushAt(level: Level, text: Pushable | object, data: unknown): void {
    if (isEnabled(this, level)) push(storage.getStore(), this, { input: text, level, extra: data });
  }
}
