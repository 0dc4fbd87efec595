export {
  type CollectOptions,
  type CollectorOptions,
  type CollectorSink,
  collect,
  collectorSink,
  collectSync,
} from '../sinks/collector/index.js';
export { type ActiveSwitch, activeSwitches } from './ambient/active-switches.js';
export { CacheDisabler, type Cached, type CacheOptions, cachePerScope } from './ambient/cache.js';
export { type Disabler, defineDisabler } from './ambient/disabler.js';
export { defineItem, type Item } from './ambient/item.js';
export { defineSwitcher, type Switcher, type SwitcherOptions } from './ambient/switcher.js';
export { type Configuration, configure } from './core/configure.js';
export { bind, detach } from './core/context/bind.js';
export { defineMessage, type MessageDefinition, type MessageOptions } from './core/message/define-message.js';
export { CurrentScope } from './core/scope/current.js';
export { messageList } from './core/scope/message-list.js';
export type { ScopeOptions } from './core/scope/options.js';
export { runScope, runScopeSync } from './core/scope/run.js';
export { flush } from './core/sink/flush.js';
export type { Level } from './core/types/levels.js';
export type { Json, Message, MessageInput, MessageListOptions, Pushable } from './core/types/message.js';
export type { Problem } from './core/types/problem.js';
export type { Carrier, Counters, Outcome, Progress, Scope, ScopeResult } from './core/types/scope.js';
export type { Sink, SinkObject } from './core/types/sink.js';
