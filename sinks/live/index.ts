export type { RunSnapshot } from '../../src/protocol/reducer.js';
export type { Limits } from './limits.js';
export type { LiveOptions } from './options.js';
export { createLiveRuns, type LiveRuns } from './runs.js';
