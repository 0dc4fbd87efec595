import * as live from './live.js';
import * as logging from './logging.js';

export const SUITES = [logging, live].flatMap(Object.values);
