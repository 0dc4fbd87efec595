export type { RunSnapshot } from '../../src/protocol/reducer.js';
export type { Limits } from './limits.js';
export type { LiveOptions } from './options.js';
export type { RunSinkOptions } from './publish/sink.js';
export { createLiveRuns, type LiveRuns, type TokenOptions } from './runs.js';
export type { RunStore } from './store/store.js';
