export type { RunSummary } from '../../src/protocol/feed.js';
export type { RunSnapshot } from '../../src/protocol/reducer.js';
export type { Limits } from './limits.js';
export type { LiveOptions } from './options.js';
export type { RunSinkOptions } from './publish/sink.js';
export { createLiveRuns } from './runs.js';
export type { ListOptions } from './store/query.js';
export type { RunStore } from './store/store.js';
export type {
  AttemptOptions,
  CloseOptions,
  FeedTokenOptions,
  JobEnd,
  LiveRuns,
  OpenOptions,
  RunPage,
  StartedRun,
  StartOptions,
  TokenOptions,
} from './types.js';
