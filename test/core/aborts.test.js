import { createServer } from 'node:http';
import axios from 'axios';
import got from 'got';
import PQueue from 'p-queue';
import { runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { never, recorder } from '../support/basics.js';
import { listen } from '../support/net.js';

const viaAxios = (url, signal) => axios.get(url, { signal, proxy: false });
const CLIENTS = {
  axios: viaAxios,
  'axios over fetch': (url, signal) => axios.get(url, { signal, proxy: false, adapter: 'fetch' }),
  got: (url, signal) => got(url, { signal }),
  fetch: (url, signal) => fetch(url, { signal }),
  'p-queue': (url, signal) => new PQueue().add(() => viaAxios(url, signal).catch(never), { signal }),
  'a wrapper': (url, signal) => viaAxios(url, signal).catch((cause) => Promise.reject(new Error('No file', { cause }))),
  'Promise.any': (url, signal) => Promise.any([viaAxios(url, signal), got(url, { signal })]),
};

/** Cancels a scope once its request has arrived. */
async function cancelDuring(call, reason) {
  const sink = recorder();
  const controller = new AbortController();
  const url = `http://127.0.0.1:${await listen(createServer(() => controller.abort(reason)))}`;
  await runScope({ sinks: [sink], signal: controller.signal }, ({ signal }) => call(url, signal)).catch(() => {});
  return [sink.ended[0].outcome, sink.messages.length];
}

test.for(Object.keys(CLIENTS))('an abort that %s reports is a cancellation, whatever the reason', async (name) => {
  for (const reason of [undefined, 'user left', new DOMException('Too slow', 'TimeoutError')]) {
    expect(await cancelDuring(CLIENTS[name], reason)).toEqual(['cancelled', 0]);
  }
});

test.for(
  Object.entries({
    'a bug': () => new TypeError('x is undefined'),
    'a similar name': () => Object.assign(new Error(), { name: 'TransactionAbortedError' }),
    'a fault beside the abort': (abort) => new AggregateError([abort, new Error('Rollback failed')]),
    'a circle of causes': (_, error = new Error()) => Object.assign(error, { cause: error }),
  }),
)('%s on the way out is a failure', async ([, fault]) => {
  const call = (url, signal) => viaAxios(url, signal).catch((abort) => Promise.reject(fault(abort)));
  expect(await cancelDuring(call)).toEqual(['failed', 1]);
});

test('an abort in a scope that nobody cancelled is a failure', async () => {
  const sink = recorder();
  await runScope({ sinks: [sink] }, () => Promise.reject(new axios.CanceledError())).catch(() => {});
  expect(sink.ended[0].outcome).toBe('failed');
});
