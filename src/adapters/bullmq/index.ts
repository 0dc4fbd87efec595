export { withCarrier } from './carrier.js';
export { type TrackFailuresOptions, trackFailures } from './outcome.js';
export { type ProcessorOptions, scopedProcessor } from './processor.js';
