// All that a sink may use of the core.
export {
  check,
  checkCount,
  checkFunction,
  checkKeys,
  checkOptional,
  isRecord,
  isThenable,
  show,
} from './base/checks.js';
export { type Deferred, deferred } from './base/deferred.js';
export { cleanText, escapeCharacter, inspected, printable, reasonOf, truncate } from './base/text.js';
export { checkVersion, isBefore } from './base/versions.js';
export { formatFlags } from './base/w3c.js';
export { detach } from './context/bind.js';
export { withContext } from './context/otel-api.js';
export { report, settleTallies, Tally } from './context/problems.js';
export { singleton } from './context/store.js';
export { every, later, pause, settlesWithin, stop } from './context/timers.js';
export { contextOf, isSpanActive, spanOf, toAttributes } from './context/trace.js';
export { untraced } from './context/untraced.js';
export { ATTEMPT, OPEN_STORE, UPGRADE_PATH } from './contract.js';
export { copyAttributes } from './message/attributes.js';
export { MAX_NAME } from './message/copy.js';
export { hideInAddresses } from './message/credentials.js';
export { messageAbout } from './message/push.js';
export { loadPeer } from './peers.js';
export { runtime } from './runtime.js';
export { countersOf } from './scope/counters.js';
export { CurrentScope } from './scope/current.js';
export { openScope } from './scope/open.js';
export { readOptions, SCOPE_OPTIONS, type ScopeOptions } from './scope/options.js';
export { prepareJob, runOpened, runScope, runSync } from './scope/run.js';
export { levelOf } from './sink/audience.js';
export { asSink } from './sink/deliver.js';
export { type FilterOption, readFilter } from './sink/filter.js';
export { flush, flushAll, release, retain } from './sink/flush.js';
export { requestOf, withHints } from './sink/hints.js';
export type { Encoder, JsonWriter } from './types/encoder.js';
export { fullStack, innerErrors, isErrorInfo, withReasons } from './types/error-text.js';
export { checkLevel, type Level, RANK } from './types/levels.js';
export type { ErrorInfo, Json, JsonObject, Message } from './types/message.js';
export type { Timer } from './types/runtime.js';
export type { Counters, Outcome, Progress, Scope, ScopeResult } from './types/scope.js';
export type { SinkObject } from './types/sink.js';
