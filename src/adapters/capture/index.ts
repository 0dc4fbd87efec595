export type { CaptureOptions } from './calls.js';
export { captureConsole } from './console.js';
export { type CaptureOutputOptions, captureOutput } from './output.js';
export { capturePino } from './pino.js';
export { captureWinston, type WinstonLogger } from './winston.js';
