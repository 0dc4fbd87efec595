import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { watchRuns } from 'scopebus/client';
import { WebSocket } from 'ws';
import { options } from '../support/case.js';
import { clock, percentile } from '../support/numbers.js';

const WAVE = 500;
const feeds = [];
const delays = new Map();
const dropped = new Set();
/** Why first connections failed. Such a feed had no page yet, so it does not count as dropped. */
const retries = new Map();

/** Resolves when the feed, which has a connection of its own, shows its page. */
function follow(token) {
  const url = `ws://127.0.0.1:${options.port}/scopebus?feed=${feeds.length}`;
  // One busy process stands in for all browsers, and its own delays would start the fall-back to HTTP for each.
  const feed = watchRuns({ url, token, WebSocket, transport: 'websocket' });
  feeds.push(feed);
  return new Promise((resolve) => {
    feed.subscribe(({ runs, connection, loading, error }) => {
      const down = connection === 'reconnecting' || connection === 'closed';
      if (down && loading) retries.set(error, (retries.get(error) ?? 0) + 1);
      else if (down) dropped.add(feed);
      if (connection === 'open') resolve(assert.ok(runs.length >= 10));
      for (const { id, name } of runs)
        if (name.startsWith('at ') && !delays.has(id)) delays.set(id, clock() - Number(name.slice(3)));
    });
  });
}

async function until(check) {
  for (const deadline = clock() + 120_000; !check(); await setTimeout(50)) assert.ok(clock() < deadline);
}

process.on('message', async ({ tokens = [], expected = 0, reconnect }) => {
  for (let at = 0; at < tokens.length; at += WAVE) await Promise.all(tokens.slice(at, at + WAVE).map(follow));
  if (tokens.length > 0 && retries.size > 0) console.error('First connections that were tried again:', retries);
  await until(() => delays.size >= expected);
  if (reconnect)
    await until(() => dropped.size === feeds.length && feeds.every((feed) => feed.getSnapshot().connection === 'open'));
  process.send({ shown: expected && percentile([...delays.values()], 0.99), dropped: dropped.size });
});
process.send('started');
