import type { Level } from './levels.js';
import type { Message } from './message.js';
import type { Progress, Scope, ScopeResult } from './scope.js';

export interface SinkObject {
  /** Overrides the scope's level. */
  readonly level?: Level | undefined;
  write(message: Message, scope: Scope | undefined): unknown;
  /** `outermost` is true when the sink hears this scope but not its parent. */
  onScopeStart?(scope: Scope, outermost: boolean): unknown;
  onProgress?(scope: Scope, progress: Progress): unknown;
  onScopeEnd?(scope: Scope, result: ScopeResult): unknown;
  /** Gets the scope that listed this sink and has ended, or nothing when `flush()` was called. */
  flush?(scope?: Scope): unknown;
  /** For whoever made the sink: scopebus never calls it. */
  close?(): unknown;
}

export type Sink = ((message: Message) => unknown) | SinkObject;

/** The key under which the package's own sinks tell the core about themselves. */
export const TRAITS: unique symbol = Symbol.for('scopebus.v1.traits');

export interface Traits {
  /** Its hooks run no user code, so they need no guard against pushes from inside. */
  readonly trusted?: boolean;
  /** The run that a carrier should name. */
  readonly runId?: string;
  /** It hears messages of this rank and above, as well as those at the scope's level. */
  readonly alsoFrom?: number;
}

export function withTraits<T extends SinkObject>(traits: Traits, sink: T): T {
  return Object.defineProperty(sink, TRAITS, { value: traits });
}
