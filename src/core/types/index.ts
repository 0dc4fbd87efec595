// All that the protocol, and through it browser code, may take from the core. It compiles to nothing.
export type { Level } from './levels.js';
export type { ErrorInfo, Json } from './message.js';
export type { Counters, Outcome, Progress } from './scope.js';
