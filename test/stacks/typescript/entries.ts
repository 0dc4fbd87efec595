import * as core from 'scopebus';
import * as assert from 'scopebus/assert';
import * as client from 'scopebus/client';
import type {} from 'scopebus/element';
import * as http from 'scopebus/http';
import * as jest from 'scopebus/jest';
import * as live from 'scopebus/live';
import * as logger from 'scopebus/logger';
import * as terminal from 'scopebus/terminal';
import * as worker from 'scopebus/worker';

const entries = [
  assert.assertMessage,
  client.watchRun,
  core.runScope,
  jest.test,
  live.createLiveRuns,
  logger.loggerSink,
  terminal.terminalSink,
];
const loaded =
  entries.every((entry) => typeof entry === 'function') &&
  [http, worker].every((entry) => Object.keys(entry).length > 0);
console.log(loaded ? 'all loaded' : 'some missing');

// @ts-expect-error: the types are real, and know the levels
export const options: logger.LoggerOptions = { level: 'loud' };
