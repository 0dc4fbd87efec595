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
  /** `text` is undefined when the activity is cleared. An `internal` one is not for a page. */
  onActivity?(scope: Scope, text: string | undefined, internal: boolean): unknown;
  /** Called for the scope that counted, and not for those above it. */
  onCount?(scope: Scope, name: string, amount: number): unknown;
  onScopeEnd?(scope: Scope, result: ScopeResult): unknown;
  /** Gets the scope that listed this sink and has ended, or nothing when `flush()` was called. */
  flush?(scope?: Scope): unknown;
  /** For whoever made the sink: scopebus never calls it. */
  close?(): unknown;
}

export type Sink = ((message: Message) => unknown) | SinkObject;
