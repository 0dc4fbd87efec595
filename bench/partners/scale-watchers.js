import assert from 'node:assert/strict';
import { watchRun } from 'scopebus/client';
import { WebSocket } from 'ws';
import { options } from '../support/case.js';
import { clock, percentile } from '../support/numbers.js';

const { port, messages } = options;
const watches = [];
const delays = [];

/** Resolves when the watcher, which has a connection of its own, sees its run at work. */
function follow(token) {
  // With an address of its own it shares no connection, which the case checks.
  const watch = watchRun({ url: `ws://127.0.0.1:${port}/scopebus?watcher=${watches.length}`, token, WebSocket });
  watches.push(watch);
  let timed = 0;
  return new Promise((resolve) => {
    watch.subscribe((seen) => {
      if (seen.status === 'running') resolve();
      while (timed < seen.messages.length) delays.push(clock() - Number(seen.messages[timed++].text.split(' at ')[1]));
    });
  });
}

async function check() {
  for (const [run, watch] of watches.entries()) {
    const seen = await watch.done;
    const texts = seen.messages.map(({ text }) => text.split(' at ')[0]);
    const wanted = Array.from({ length: messages }, (_, row) => `Saved row ${row} of price list ${run}`);
    assert.deepEqual([seen.status, seen.missed, texts], ['succeeded', 0, wanted]);
  }
  return { delivered: delays.length, median: percentile(delays, 0.5), p99: percentile(delays, 0.99) };
}

process.on('message', async ({ tokens }) => {
  process.send(tokens ? (await Promise.all(tokens.map(follow))).length : await check());
});
process.send('started');
