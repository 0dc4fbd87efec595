import { configure, flush } from 'scopebus';
import { afterEach, beforeEach } from 'vitest';
import { problems } from './problems.js';

const reset = () =>
  configure({
    sinks: [],
    level: 'info',
    levels: {},
    redact: [],
    flushTimeout: 2000,
    onError: (problem) => problems.push(problem),
  });

beforeEach(reset);

afterEach(async () => {
  reset();
  await flush();
  problems.length = 0;
});
