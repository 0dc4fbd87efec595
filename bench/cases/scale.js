import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { redisStore } from 'scopebus/redis';
import { finish, options, startPartner } from '../support/case.js';
import { SECRET } from '../support/feeds.js';
import { clock } from '../support/numbers.js';
import { startRedis } from '../support/redis.js';
import { traceFor } from '../support/work.js';

// This process publishes. Redis, the web server and the watchers each have a process of their own.

const { count = 10_000, seconds = 120 } = options;
const INTERVAL = 5000;
const WAVE = 250;
const messages = Math.floor((seconds * 1000) / INTERVAL);

const { url } = await startRedis();
const admin = new Redis(url);
const runs = createLiveRuns({ store: redisStore({ url }), secret: SECRET });
const web = startPartner('scale-server', { url });
const watchers = startPartner('scale-watchers', { port: await web.next(), messages });
await watchers.next();

function ask(partner, question) {
  partner.send(question);
  return partner.next();
}

/** Resolves once the last of four steps is open. */
function startRun({ id }, number) {
  const carrier = { version: 1, traceparent: traceFor(number).traceparent };
  return new Promise((resolve) => {
    const job = runScope({ name: 'import', total: 4, carrier, sinks: [runs.sink(id)] }, async () => {
      for (const name of ['download', 'parse', 'validate']) await runScope({ name, weight: 1 }, () => {});
      await runScope({ name: 'save', weight: 1 }, (step) => new Promise((end) => resolve({ step, end, job })));
    });
  });
}

async function measure() {
  const info = await admin.info();
  const read = (name) => Number(new RegExp(`^${name}:([\\d.]+)`, 'm').exec(info)[1]);
  const { user, system } = process.cpuUsage();
  return {
    time: clock(),
    publisher: { cpu: user + system, bytes: process.memoryUsage.rss() },
    redis: { cpu: 1e6 * (read('used_cpu_sys') + read('used_cpu_user')), bytes: read('used_memory_rss') },
    web: await ask(web, 'usage'),
  };
}

const jobs = [];
while (jobs.length < count) {
  const opened = await Promise.all(Array.from({ length: Math.min(WAVE, count - jobs.length) }, () => runs.open()));
  jobs.push(...(await Promise.all(opened.map((run, index) => startRun(run, jobs.length + index)))));
  await ask(watchers, { tokens: opened.map(({ token }) => token) });
}

// The runs are spread evenly over the interval. Latency counts from when a message was due, so a late publisher shows.
const before = await measure();
const start = clock();
for (let sent = 0; sent < count * messages; sent++) {
  const due = start + (sent * INTERVAL) / count;
  while (clock() < due) await setTimeout(1);
  const [run, row] = [sent % count, Math.floor(sent / count)];
  jobs[run].step.info(`Saved row ${row} of price list ${run} at ${due.toFixed(2)}`);
  jobs[run].step.progress(row, messages);
}
const after = await measure();
assert.equal(after.web.connections, count);

for (let first = 0; first < count; first += WAVE) {
  await Promise.all(jobs.slice(first, first + WAVE).map(({ end, job }) => end() ?? job));
}
const { delivered, ...latency } = await ask(watchers, {});
assert.deepEqual([delivered, runs.stats().dropped], [count * messages, 0]);

const usage = ['publisher', 'web', 'redis'].flatMap((part) => [
  [`${part}Cpu`, (after[part].cpu - before[part].cpu) / (after.time - before.time) / 10],
  [`${part}Memory`, after[part].bytes / 1e6],
]);
finish({ delivered, ...latency, ...Object.fromEntries(usage) });
