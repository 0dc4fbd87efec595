import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { devNull } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { CurrentScope, cachePerScope, configure, defineItem, defineSwitcher, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';
import { WebSocket } from 'ws';
import { finish, listen, options } from '../support/case.js';
import { liveBytes } from '../support/numbers.js';
import { dataFor, TEXT } from '../support/work.js';

async function measure(count, step) {
  const sizes = [];
  for (let done = 1; done <= count; done++) {
    const pending = step(done);
    if (pending) await pending;
    if (done % 500 === 0) await setImmediate();
    if (done === count / 10 || done === count) sizes.push((await liveBytes()) / 1e6);
  }
  return { growth: sizes[1] - sizes[0], tenth: sizes[0], whole: sizes[1] };
}

/** Children of one long-lived scope, each of which uses everything that a scope can hold. */
function scopes() {
  const Item = defineItem('item');
  const Language = defineSwitcher('language', { default: 'en' });
  const load = cachePerScope(dataFor);
  let heard = 0;
  configure({ sinks: [loggerSink({ destination: devNull, hold: 'error' }), () => void heard++] });
  const child = (scope, number) => {
    Item.set(load(number));
    Language.during(scope, 'fr');
    scope.onEnd(() => scope.signal.aborted);
    CurrentScope.info(TEXT, load(number));
  };
  return runScope({ name: 'server', total: 1e6 }, async () => {
    const figures = await measure(1e6, (number) => runScope({ weight: 1 }, (scope) => child(scope, number)));
    assert.equal(heard, 1e6);
    return figures;
  });
}

async function stalledWatcher() {
  const server = createServer();
  // So that the server has to hold on to the watcher, and cannot drop it for missing its heartbeats.
  const runs = createLiveRuns({ server, limits: { heartbeat: 3_600_000 } });
  const socket = new WebSocket(`ws://127.0.0.1:${await listen(server)}/scopebus`);
  const { id, token } = await runs.open();
  await once(socket, 'open');
  socket.send(JSON.stringify({ v: 1, type: 'watch', token }));
  await once(socket, 'message');
  socket.pause();
  return runScope({ sinks: [runs.sink(id)] }, async () => {
    const figures = await measure(1e7, (row) => CurrentScope.info(TEXT, dataFor(row)));
    const { messages, missed } = await runs.snapshot(id);
    assert.deepEqual([messages.length + missed, runs.stats().watchers], [1e7, 1]);
    return figures;
  });
}

finish(await { scopes, stalledWatcher }[options.work]());
