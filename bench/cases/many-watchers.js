import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { CurrentScope, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { finish, listen, startPartner } from '../support/case.js';
import { liveBytes } from '../support/numbers.js';

const RUNS = 1000;
const PER_RUN = 5;
const MESSAGES = 20;

const server = createServer();
const runs = createLiveRuns({ server });
const opened = await Promise.all(Array.from({ length: RUNS }, () => runs.open()));
const partner = startPartner('many-watchers', { port: await listen(server), perRun: PER_RUN, messages: MESSAGES });
await partner.next();

const measure = async () => ({ live: await liveBytes(), resident: process.memoryUsage.rss() });
const before = await measure();
partner.send(opened.map(({ token }) => token));
await partner.next();
const after = await measure();

async function job(run) {
  for (let row = 0; row < MESSAGES; row++) {
    CurrentScope.info(`Run ${run}, row ${row}`);
    await setTimeout(50);
  }
}
await Promise.all([
  partner.next(),
  ...opened.map(({ id }, run) => runScope({ sinks: [runs.sink(id)] }, () => job(run))),
]);

const each = (kind) => (after[kind] - before[kind]) / (RUNS * PER_RUN) / 1000;
finish({ live: each('live'), resident: each('resident') });
