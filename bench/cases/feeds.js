import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import pg from 'pg';
import { createLiveRuns } from 'scopebus/live';
import { finish, listen, options, startPartner } from '../support/case.js';
import { SECRET } from '../support/feeds.js';
import { clock, percentile } from '../support/numbers.js';
import { addEnded, startStore, storeAt } from '../support/stores.js';

// This process serves the feeds and starts the runs. The store and the feeds' readers each have a process of their own.

const { store, count = 10_000, seconds = 15 } = options;
const url = await startStore(store);

let calls = 0;
for (const [{ prototype }, name] of [
  [Redis, 'sendCommand'],
  [pg.Client, 'query'],
]) {
  const call = prototype[name];
  prototype[name] = function (...args) {
    calls++;
    return call.apply(this, args);
  };
}

const sockets = [];
const server = createServer().on('connection', (socket) => sockets.push(socket));
const port = await listen(server);
const create = (more) => createLiveRuns({ store: storeAt(url), secret: SECRET, limits: { runs: 200_000 }, ...more });
let runs = create({ server });
const worker = url ? create() : runs;
const tagsOf = (n) => [`user:${n % count}`];
await addEnded(worker, url, 10 * count, count);

const readers = startPartner('feed-readers', { port });
await readers.next();
function ask(question) {
  readers.send(question);
  return readers.next();
}
await ask({ tokens: Array.from({ length: count }, (_, n) => runs.feedToken({ tags: tagsOf(n) })) });

const [callsBefore, cpuBefore] = [calls, process.cpuUsage()];
await setTimeout(seconds * 1000);
const { user, system } = process.cpuUsage(cpuBefore);
const idle = { idleCalls: (calls - callsBefore) / seconds, idleCpu: (user + system) / seconds / 10_000 };

/** Times count from when a start was due, so a blocked event loop shows. */
let started = 0;
async function startWhile(goOn) {
  const times = [];
  for (let due = clock(); goOn(times.length); due += 50) {
    while (clock() < due) await setTimeout(1);
    const at = due;
    const run = runs.start({ name: `at ${at}`, tags: tagsOf(7919 * started++) }, (scope) => scope.info('Imported'));
    times.push(run.then(() => clock() - at));
  }
  return percentile(await Promise.all(times), 0.99);
}

const start = await startWhile((made) => made < 20 * seconds);
const { shown, dropped } = await ask({ expected: started });

// Twenty jobs push through the restart. The memory store would go with its server, so there only the connections are cut.
let restarting = true;
const jobs = await Promise.all(
  Array.from({ length: 20 }, () =>
    worker.start({ name: 'long' }, async (scope) => {
      let pushed = 0;
      for (; restarting; await setTimeout(100)) scope.info(`Row ${pushed++}`);
      return pushed;
    }),
  ),
);
const cutAt = clock();
const allBack = ask({ reconnect: true });
server.close();
for (const socket of sockets.splice(0)) socket.destroy();
if (url) {
  await runs.close();
  runs = create({ server });
}
server.listen({ port, host: '127.0.0.1', backlog: 4096 });
const back = allBack.then(() => {
  restarting = false;
  return (clock() - cutAt) / 1000;
});
const stormStart = await startWhile((made) => restarting || made === 0);
for (const { id, done } of jobs) {
  const { value } = await done;
  const { status, messages } = await worker.snapshot(id);
  assert.deepEqual([status, messages.length], ['succeeded', value]);
}
finish({ start, shown, dropped, ...idle, back: await back, stormStart });
