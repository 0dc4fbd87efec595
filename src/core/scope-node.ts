import { performance } from 'node:perf_hooks';
import { type Context, context, type Span, type SpanContext } from '@opentelemetry/api';
import { type Audience, audienceOf, makeAudience, outdateAudiences } from './audience.js';
import { cancel, signalOf } from './cancellation.js';
import { makeCarrier } from './carrier.js';
import { runCleanUp } from './end-scope.js';
import { checkLevel, type Level } from './levels.js';
import type { JsonObject, Message, Pushable } from './message.js';
import { checkFunction } from './options.js';
import { setProgress, track } from './progress.js';
import { isEnabled, push } from './push.js';
import { joinRoutes, type Route } from './route.js';
import type { Carrier, Outcome, Scope } from './scope.js';
import { type Frame, shared, storage } from './store.js';
import type { Switch } from './switches.js';
import type { Traced } from './trace.js';
import { Wall } from './wall.js';

const NO_ROUTES: readonly Route[] = [];

/** A scope's state. The files beside this one each work on one group of its fields. */
export class ScopeNode implements Scope {
  readonly id: string;
  readonly name: string;
  readonly parentId: string | undefined;
  readonly ref: NonNullable<Message['scope']>;
  readonly attributes: Readonly<JsonObject> | undefined;
  startTime: number = Date.now();
  startMark: number = performance.now();
  independent = false;
  outcome: Outcome | undefined = undefined;
  duration: number | undefined = undefined;

  /** The parent, or a further ancestor once those between have ended. */
  up: ScopeNode | undefined;
  readonly depth: number;
  wall: number = Wall.none;
  /** Set in an adapter's scope, in one that publishes a run, and all below them: the scope that those were opened in. */
  arrival: { readonly outer: ScopeNode | undefined } | undefined;
  frame: Frame;

  ownLevel: Level | undefined = undefined;
  /** The sinks in this scope's options, and those with its ancestors' added; neither has the root's. */
  listed: readonly Route[] = NO_ROUTES;
  routes: readonly Route[];
  inherits = true;
  heardByRoot: boolean;
  audience: Audience;

  span: Span | undefined;
  readonly spanContext: SpanContext | undefined;
  readonly telemetry: Context;

  done = 0;
  total: number | undefined = undefined;
  childrenDone = 0;
  weight = 0;
  /** What it has added to its parent's `childrenDone`. */
  share = 0;

  cancellation: { reason: unknown } | undefined = undefined;
  controller: AbortController | undefined = undefined;
  dependents: Set<ScopeNode> | undefined = undefined;
  unfollow: (() => void) | undefined = undefined;

  cleanUps: ((outcome: Outcome) => unknown)[] | undefined = undefined;
  /** Errors that this scope's sinks have heard of through a child. */
  reported: { objects: WeakSet<object>; primitive?: { value: unknown } } | undefined = undefined;

  items: Map<object, unknown> | undefined = undefined;
  itemChanges = 0;
  cache: object | undefined = undefined;
  held: Switch[] | undefined = undefined;

  constructor(ref: ScopeNode['ref'], attributes: ScopeNode['attributes'], traced: Traced, outer: Frame) {
    const parent = outer.scope;
    this.id = ref.id;
    this.name = ref.name;
    this.parentId = ref.parentId;
    this.ref = ref;
    this.attributes = attributes;
    this.up = parent;
    this.depth = (parent?.depth ?? 0) + 1;
    this.arrival = parent?.arrival;
    this.frame = { scope: this, switches: outer.switches, writers: outer.writers };
    this.routes = parent?.routes ?? NO_ROUTES;
    this.heardByRoot = parent?.heardByRoot ?? true;
    this.audience = audienceOf(parent);
    this.span = traced.span;
    this.spanContext = traced.ids;
    this.telemetry = traced.context;
  }

  get traceId(): string | undefined {
    return this.spanContext?.traceId;
  }

  get spanId(): string | undefined {
    return this.spanContext?.spanId;
  }

  get level(): Level {
    return audienceOf(this).level;
  }

  set level(level: Level) {
    checkLevel('scope.level', level);
    this.ownLevel = level;
    outdateAudiences();
  }

  get signal(): AbortSignal {
    return signalOf(this);
  }

  pushMessage(message: Pushable): void {
    push(storage.getStore(), this, message);
  }

  trace(text: Pushable, data?: unknown): void {
    this.pushAt('trace', text, data);
  }

  debug(text: Pushable, data?: unknown): void {
    this.pushAt('debug', text, data);
  }

  info(text: Pushable, data?: unknown): void {
    this.pushAt('info', text, data);
  }

  warn(text: Pushable, data?: unknown): void {
    this.pushAt('warn', text, data);
  }

  error(text: Pushable, data?: unknown): void {
    this.pushAt('error', text, data);
  }

  fatal(text: Pushable, data?: unknown): void {
    this.pushAt('fatal', text, data);
  }

  isEnabled(level: Level): boolean {
    return isEnabled(this, level);
  }

  progress(done: number, total?: number): void {
    setProgress(this, done, total);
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
    if (this.outcome) return void runCleanUp(cleanUp, this.outcome);
    this.cleanUps ??= [];
    this.cleanUps.push(cleanUp);
  }

  /** Keeps a scope that is pushed as data from spilling its items and sinks into a log. */
  toJSON(): ScopeNode['ref'] {
    return this.ref;
  }

  run<T>(fn: () => T): T {
    const { frame, telemetry } = this;
    return storage.run(frame, telemetry === context.active() ? fn : () => context.with(telemetry, fn));
  }

  refreshAudience(): Audience {
    let source: ScopeNode | undefined = this;
    while (source && !source.ownLevel) source = source.up;
    const routes = this.heardByRoot ? joinRoutes(shared.rootRoutes, this.routes) : this.routes;
    this.audience = makeAudience(routes, source?.ownLevel ?? shared.rootLevel);
    return this.audience;
  }

  /**
   * Takes over what ended ancestors still mean to this scope, and lets them go. Without this, a task
   * that schedules its next round from inside its scope would keep every earlier round alive.
   */
  skipEndedAncestors(): void {
    for (let above = this.up; above?.outcome && !above.dependents?.has(this); above = this.up) {
      this.ownLevel ??= above.ownLevel;
      if (this.wall < Wall.signal) this.cancellation ??= above.cancellation;
      this.wall = Math.max(this.wall, above.wall);
      this.weight = this.share = 0;
      this.up = above.up;
    }
  }

  private pushAt(level: Level, text: Pushable, data: unknown): void {
    if (isEnabled(this, level)) push(storage.getStore(), this, text, level, data);
  }
}
