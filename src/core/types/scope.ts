import type { Level } from './levels.js';
import type { ErrorInfo, Json, JsonObject, MessageListOptions, Pushable } from './message.js';

export type Outcome = 'succeeded' | 'failed' | 'cancelled';

export interface Progress {
  readonly done: number;
  readonly total?: number;
  /** From 0 to 1. Absent while the total is unknown. */
  readonly fraction?: number;
}

/** What has been counted, by name. */
export type Counters = Readonly<Record<string, number>>;

export interface ScopeResult {
  readonly outcome: Outcome;
  /** In milliseconds. */
  readonly duration: number;
  readonly error: ErrorInfo | undefined;
}

/** A JSON value that continues a scope in another thread or process. */
export interface Carrier {
  version: 1;
  traceparent?: string;
  tracestate?: string;
  scopeId?: string;
  level?: Level;
  runId?: string;
  switches?: Record<string, Json>;
}

/** What code can say about its work. `CurrentScope` and every `Scope` have these members. */
export interface Reporter {
  /** Hands a message to the sinks. It is synchronous and never throws. */
  pushMessage(message: Pushable): void;
  trace(fields: object, text: string): void;
  trace(fields: { err: unknown; [key: string]: unknown }): void;
  trace(text: Pushable, data?: unknown): void;
  debug(fields: object, text: string): void;
  debug(fields: { err: unknown; [key: string]: unknown }): void;
  debug(text: Pushable, data?: unknown): void;
  info(fields: object, text: string): void;
  info(fields: { err: unknown; [key: string]: unknown }): void;
  info(text: Pushable, data?: unknown): void;
  warn(fields: object, text: string): void;
  warn(fields: { err: unknown; [key: string]: unknown }): void;
  warn(text: Pushable, data?: unknown): void;
  error(fields: object, text: string): void;
  error(fields: { err: unknown; [key: string]: unknown }): void;
  error(text: Pushable, data?: unknown): void;
  fatal(fields: object, text: string): void;
  fatal(fields: { err: unknown; [key: string]: unknown }): void;
  fatal(text: Pushable, data?: unknown): void;
  /**
   * An array to pass as a status parameter. Each `push` is also a message, which reaches this scope's sinks
   * whatever context it is made in.
   */
  messageList<Entry = string>(options?: MessageListOptions<Entry>): Entry[];
  /** Whether some sink wants messages of this level. */
  isEnabled(level: Level): boolean;
  /** Adds attributes to the scope's later messages, its span, and the scopes that are opened below it from now on. */
  setAttributes(attributes: Record<string, unknown>): void;
  progress(done: number, total?: number): void;
  /** Says in one line what the work is doing. It replaces the last, and ends with the scope or with `undefined`. */
  setActivity(text: string | undefined): void;
  /** Adds to a counter of this scope and of those above it in its unit of work. The amount is 1 by default. */
  count(name: string, amount?: number): void;
  /** Yields the same items and reports progress after each. The total defaults to their `length` or `size`. */
  track<T>(items: Iterable<T>, total?: number): IterableIterator<T>;
  track<T>(items: AsyncIterable<T>, total?: number): AsyncIterableIterator<T>;
  /** Aborts when the scope or an ancestor is cancelled. */
  readonly signal: AbortSignal;
  carrier(): Carrier;
}

export interface Scope extends Reporter {
  readonly id: string;
  readonly name: string;
  readonly parentId: string | undefined;
  readonly attributes: Readonly<JsonObject> | undefined;
  readonly independent: boolean;
  readonly traceId: string | undefined;
  readonly spanId: string | undefined;
  /** In milliseconds since 1970. */
  readonly startTime: number;
  /** Undefined while the scope runs, as is `duration`. */
  readonly outcome: Outcome | undefined;
  readonly duration: number | undefined;
  readonly activity: string | undefined;
  /** What it and its steps have counted so far. */
  readonly counters: Counters;
  /** Setting it also reaches running children that have no level of their own. */
  level: Level;
  /** Aborts `signal`. The scope ends as `cancelled` once its function settles. */
  cancel(reason?: unknown): void;
  /** Adds a clean-up. Clean-ups run last first and are awaited. */
  onEnd(cleanUp: (outcome: Outcome) => unknown): void;
}
