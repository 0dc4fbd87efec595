// CONTRACT. Installed copies of the package, of any release, work on each other's objects through
// the shapes and keys in this file. Fields may be added if a copy can do without them. A change that
// an older copy could not read needs a new version in the keys. Since objects come from any copy,
// code uses neither `instanceof` nor `#private` fields on them.
import type { Context, Span, SpanContext } from '@opentelemetry/api';
import type { Encoder } from './types/encoder.js';
import type { Level } from './types/levels.js';
import type { Json, Message } from './types/message.js';
import type { Problem } from './types/problem.js';
import type { Storage } from './types/runtime.js';
import type { Outcome, Scope } from './types/scope.js';
import type { SinkObject } from './types/sink.js';

/** The start of every key that copies meet under. */
export const KEY_PREFIX = 'scopebus.v1.';

/** What copies keep on `globalThis`, each with its type or the file that has it. */
export type SingletonName =
  | 'store' // Shared
  | 'tallies' // Set<{ settle(): void }>
  | 'origins' // WeakMap<Frame, Frame>
  | 'cacheDisabler' // Disabler
  | 'loadKey' // The key of the switch that marks a cached function's load
  | 'collectors' // WeakMap<Message[], CollectorSink>
  | 'requestKeys' // The item keys in src/adapters/http/request-scope.ts
  | 'capture' // The state in src/adapters/capture/calls.ts
  | 'liveRuns' // The instances by name, in sinks/live/named.ts
  | 'liveClosings' // What holds each instance open, in sinks/live/closing.ts
  | 'exit' // The state in sinks/logger/exit.ts
  | 'stdout' // Output, in sinks/logger/output.ts
  | 'stderr'; // The same

/** On a sink: its `SinkHints`. */
export const SINK_HINTS: unique symbol = Symbol.for(`${KEY_PREFIX}traits`);
/** On a bound emitter: `{ run }`, which calls a function in the bound context. */
export const EMITTER_PIN: unique symbol = Symbol.for(`${KEY_PREFIX}pin`);
/** On a Node request: its `RequestScope`, from src/adapters/http/request-scope.ts. */
export const REQUEST_SCOPE: unique symbol = Symbol.for(`${KEY_PREFIX}request`);
/** On an 'upgrade' listener: the path that it stands for. */
export const UPGRADE_PATH: unique symbol = Symbol.for(`${KEY_PREFIX}upgradePath`);
/** In the options of `runs.sink`, where an older copy ignores it, and on that sink: see sinks/live/publish/attempt.ts. */
export const ATTEMPT: unique symbol = Symbol.for(`${KEY_PREFIX}attempt`);
/** On a store of live runs: the method that opens it, as sinks/live/store/store.ts describes. */
export const OPEN_STORE: unique symbol = Symbol.for(`${KEY_PREFIX}openStore`);

/** The root's settings and the thread's bookkeeping. */
export interface Shared {
  readonly storage: Storage<Frame | undefined>;
  rootRoutes: readonly Route[];
  rootLevel: Level;
  /** Absent until they are first needed. */
  rules?: LevelRules;
  rootAudience: Audience | undefined;
  redact: Redaction | undefined;
  onError: ((problem: Problem) => unknown) | undefined;
  flushTimeout: number;
  debug: boolean;
  /** Rises when a level or the root changes, which outdates every cached audience at once. */
  stamp: number;
  readonly stampListeners: Set<() => void>;
  sequence: number;
  readonly routes: WeakMap<object, Route>;
  /** What `flush()` must reach besides the root's sinks, with the number of holders of each. */
  readonly flushables: Map<Flushable, number>;
  /** How many sink hooks are on the stack, and the deliveries that wait for them to return. */
  writing: number;
  readonly backlog: (() => void)[];
  readonly portableNames: Set<string>;
}

/** The ambient context. A frame never changes: entering a scope or a switch makes a new one. */
export interface Frame {
  readonly scope: ScopeState | undefined;
  readonly switches: SwitchList;
  /** The sinks whose hooks started the running code, outermost first. */
  readonly writers: readonly Route[] | undefined;
}

/** Switches, outermost first: an array, or the links of context/switch-list.ts. Copies use no more of it than this. */
export interface SwitchList extends Iterable<Switch> {
  readonly length: number;
  findLast(matches: (entry: Switch) => boolean): Switch | undefined;
  filter(matches: (entry: Switch) => boolean): Switch[];
}

/** Computed defaults of switchers, and what each gave. */
export type DefaultReads = Map<() => unknown, unknown>;

/** One setting of a switcher or disabler. */
export interface Switch {
  /** The definition; or, for a portable switcher, its name, which is all that a carrier knows of it. */
  readonly key: object | string;
  readonly name: string;
  readonly kind: 'switcher' | 'disabler';
  readonly value: unknown;
  /** The depth of the scope in which it was set. */
  readonly depth: number;
  /** It may be turned off later, so what it covers has to be kept. */
  revocable: boolean;
  /** Its definition keeps it from work that outlives its block. Where this is absent, `revocable` is the cautious guess. */
  readonly endsWithBlock?: boolean;
  /** Turning this off reaches every frame that holds the switch. */
  alive: boolean;
  readonly site: string | undefined;
  /** Only on the mark of a cached function's load, which is no setting: what that load has read. */
  readonly reads?: DefaultReads;
}

export interface Redaction {
  /** In lower case. */
  readonly keys: ReadonlySet<string>;
  /** A bit for the length of each, modulo 32. It rules most keys out without the cost of lowering their case. */
  readonly lengths: number;
  /** The steps of each path, in lower case and with `null` for `*`. Absent if there is none, or an older copy made this. */
  readonly paths?: readonly (readonly (string | null)[])[];
}

/** Rules for levels as plain data, which can be sent to another thread. */
export interface RuleSource {
  /** The root's level, if SCOPEBUS_LEVEL gives one. */
  readonly root?: Level | undefined;
  readonly variable: readonly (readonly [pattern: string, level: Level])[];
  readonly configured: RuleSource['variable'];
}

export interface LevelRules {
  readonly source: RuleSource;
  levelFor(name: string): Level | undefined;
}

export interface Flushable {
  flush(scope?: Scope): unknown;
  /** Called after a time-out, so that one write that hangs does not delay every later scope. */
  forgetPending?(): void;
}

/** What the package's own sinks tell the core about themselves. */
export interface SinkHints {
  /** Its hooks run no user code, so they need no guard against pushes from inside. */
  readonly trusted?: boolean;
  /** The run that it publishes to, which a carrier should name. */
  readonly runId?: string;
  /** What it hears goes to one client. As with a run, level rules pass it by, and a job with a run of its own leaves it. */
  readonly forClient?: boolean;
  /** What such a job gets in this sink's place. */
  readonly standIn?: SinkObject;
  /** Gets a copy of what the function of a scope that lists it has returned, before that scope ends. */
  readonly onResult?: (scope: Scope, value: Json | undefined) => void;
  /** It hears messages of this rank and above, as well as those at the scope's level. */
  readonly alsoFrom?: number;
  /** It leads to another thread, whose rules count here. The scope that lists it has that level under them. */
  readonly remote?: { readonly rules: LevelRules; readonly logLevel: Level };
  /** Is given the very value that was pushed for each message, before the message is written. */
  readonly originals?: WeakMap<Message, unknown>;
  /**
   * It turns a message into JSON during `write`, and keeps no data. If no other sink needs a copy, the message's
   * `data` is one of this encoder's writers, which holds the JSON of the copy.
   */
  readonly encoder?: Encoder | undefined;
}

/** The core's handle on one sink. Whatever the sink does, no method here throws or rejects. */
export interface Route extends Flushable {
  readonly sink: SinkObject;
  /** The sink's hints. */
  readonly traits: SinkHints;
  readonly trusted: boolean;
  /** A flush for late messages is on its way. */
  flushDue: boolean;
  /** Calls one of the sink's hooks, and keeps the promise it may return for the next flush. */
  call(hook: (sink: SinkObject) => unknown): void;
  fail(error: unknown): void;
}

/**
 * Who hears a scope, worked out ahead so that a push costs the same at any depth. A child that adds
 * no sink and sets no level shares its parent's audience.
 */
export interface Audience {
  readonly stamp: number;
  /** The level that the code chose, which watchers and carriers get. */
  readonly level: Level;
  /** The level with the rules applied, which all other sinks get. Older copies make neither it nor `rules`. */
  readonly logLevel?: Level;
  readonly rules?: LevelRules;
  /** The same audience at other values of `logLevel`, for children that a rule names. */
  variants?: Partial<Record<Level, Audience>>;
  readonly routes: readonly Route[];
  /** The lowest rank that each route wants. */
  readonly ranks: readonly number[];
  /** The lowest of `ranks`. */
  readonly floor: number;
  readonly wantsProgress: boolean;
  readonly wantsOriginals?: boolean;
  /** The encoder that all who hear a message below the rank `copyFrom` share. */
  readonly encoder?: Encoder | undefined;
  readonly copyFrom?: number;
}

/**
 * A scope as the core sees it. Its fields come in groups, and are read-only here: the one file that
 * writes a group takes `ScopeState & TheGroup`. Other copies hand this very object to users, so it is a `Scope` too.
 */
export interface ScopeState
  extends Scope,
    Readonly<AncestryFields & AudienceFields & TraceFields & ProgressFields & CancellationFields>,
    Readonly<ActivityFields & CounterFields>,
    Readonly<OutcomeFields & CleanUpFields & FailureFields & ValueFields & RequestFields & SummaryFields> {
  readonly ref: NonNullable<Message['scope']>;
  readonly depth: number;
  /** The context of the code that runs in it. */
  readonly frame: Frame;
  /** When it started, on the clock for durations. */
  readonly startMark: number;
  /** Calls `fn` in the scope's context. */
  run<T>(fn: () => T): T;
  refreshAudience(): Audience;
  skipEndedAncestors(): void;
}

/** What a scope does not take from the scopes above it. Each degree includes the ones before it. */
export const Isolation = {
  none: 0,
  /** Items and cache. An ended scope that had items gets this, or late code would see the values they covered. */
  values: 1,
  /** Also cancellation. */
  independent: 2,
  /** Also switches held with `during`. For work that comes from outside, such as a request or a queued job. */
  incoming: 3,
} as const;

/** Written by context/ancestry.ts. */
export interface AncestryFields {
  /** The parent, or a further ancestor once those between have ended. */
  up: ScopeState | undefined;
  /** Its degree of `Isolation`. */
  wall: number;
  /** Set throughout one user's work (a request, a queued job or a run): the scope that this work was opened in. */
  arrival: { readonly outer: ScopeState | undefined } | undefined;
}

/** Written by sink/audience.ts. */
export interface AudienceFields {
  ownLevel: Level | undefined;
  /** `ownLevel` came with a carrier or from an ancestor that has ended, so a rule beats it. */
  levelYields?: boolean;
  /** Further names that rules are tried on, such as those of ancestors that have ended. */
  otherNames?: readonly string[];
  /** The sinks in this scope's options, and those with its ancestors' added; neither has the root's. */
  listed: readonly Route[];
  routes: readonly Route[];
  inherits: boolean;
  heardByRoot: boolean;
  audience: Audience;
}

/** Written by message/attributes.ts. */
export interface AttributeFields {
  attributes: Scope['attributes'];
}

/** Written by the HTTP adapters. */
export interface RequestFields {
  /** On the scope of a request. `route` and `status` are known once it ends. */
  request?: { readonly method: string; readonly route: string | undefined; readonly status: number | undefined };
}

/** Written by sinks/logger/summary.ts. */
export interface SummaryFields {
  /** A list with an entry for each sink that sums the scope up. Of another's entry, a sink reads only `owner` and `next`. */
  summaries?: { readonly owner: symbol; readonly next: SummaryFields['summaries'] };
}

/** Written by context/trace.ts. */
export interface TraceFields {
  /** Absent when nothing records it, and once it has ended. */
  span: Span | undefined;
  readonly spanContext: SpanContext | undefined;
  readonly telemetry: Context;
}

/** Written by scope/progress.ts. */
export interface ProgressFields {
  done: number;
  total: number | undefined;
  childrenDone: number;
  weight: number;
  /** What it has added to its parent's `childrenDone`. */
  share: number;
}

/** Written by message/activity.ts. */
export interface ActivityFields {
  activity: string | undefined;
}

/** Written by scope/counters.ts. */
export interface CounterFields {
  totals?: Map<string, { value: number }> | undefined;
}

/** Written by scope/cancellation.ts. */
export interface CancellationFields {
  cancellation: { reason: unknown } | undefined;
  controller: AbortController | undefined;
  /** The scopes below that a cancellation has to reach. */
  dependents: Set<ScopeState> | undefined;
  /** Stops listening to the signal in its options. */
  unfollow: (() => void) | undefined;
}

/** Written by scope/end.ts. */
export interface OutcomeFields {
  outcome: Outcome | undefined;
  duration: number | undefined;
}

/** Written by scope/clean-ups.ts. */
export interface CleanUpFields {
  cleanUps: ((outcome: Outcome) => unknown)[] | undefined;
}

/** Written by scope/failures.ts. */
export interface FailureFields {
  /** Errors that this scope's sinks have heard of through a child. A rule kept the last `unlogged` one from the logs. */
  reported: { objects: WeakSet<object>; primitive?: { value: unknown }; unlogged?: unknown } | undefined;
}

/** Written by context/values.ts. */
export interface ValueFields {
  items: Map<object, unknown> | undefined;
  itemChanges: number;
  cache: ScopeCache | undefined;
  /** Switches set with `during`. */
  held: Switch[] | undefined;
}

/** The cache of one scope. */
export interface ScopeCache {
  /** Replaced to outdate every result. Older copies keep a table in it for each cached function. */
  tables: Map<object, unknown>;
  /** Sums the item changes of the scope and those above it. */
  itemChanges: number;
  /** The defaults that older copies have read here, or have to know of. */
  readonly defaults: DefaultReads;
  /** Every cache in the same unit of work, so that an invalidation reaches them all. */
  readonly family: Set<ScopeCache>;
}
