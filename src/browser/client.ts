export type { RunMessage, RunSnapshot } from '../protocol/reducer.js';
export type { RunScope, RunStatus } from '../protocol/wire.js';
export { type Watch, type WatchOptions, type WatchSnapshot, watchRun } from './watch.js';
