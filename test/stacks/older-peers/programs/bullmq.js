import { once } from 'node:events';
import { FlowProducer, Queue, Worker } from 'bullmq';
import { CurrentScope } from 'scopebus';
import { scopedProcessor, withCarrier } from 'scopebus/bullmq';
import { createLiveRuns } from 'scopebus/live';
import { redisStore } from 'scopebus/redis';
import { until } from './until.js';

const url = process.env.REDIS_URL;
const connection = { host: '127.0.0.1', port: Number(new URL(url).port) };
const runs = createLiveRuns({ store: redisStore({ url }), secret: 'a secret that only this small app uses' });
const queue = new Queue('imports', { connection });
const attempts = {};

async function work(job, _token, signal) {
  attempts[job.name] = (attempts[job.name] ?? 0) + 1;
  const attempt = attempts[job.name];
  CurrentScope.info(`try ${attempt}`);
  await job.updateData({ attempt });
  if (job.name === 'broken' || (job.name === 'flaky' && attempt < 3)) throw new Error('no luck');
  if (job.name === 'cancelled' || (job.name === 'aborted' && attempt === 1)) {
    const aborted = once(signal, 'abort');
    if (job.name === 'aborted') worker.cancelJob(job.id);
    else await runs.cancel(ids.cancelled);
    await aborted;
    signal.throwIfAborted();
  }
}

async function endOf(id) {
  await until(async () => !['pending', 'running'].includes((await runs.snapshot(id)).status));
  return runs.snapshot(id);
}

const worker = new Worker('imports', scopedProcessor(work, { runs }), { connection });
const ids = {};
const results = {};
for (const name of ['flaky', 'broken', 'cancelled', ...(worker.cancelJob ? ['aborted'] : [])]) {
  ids[name] = (await runs.open()).id;
  const job = await queue.add(name, withCarrier({}, { runId: ids[name] }), { attempts: 3 });
  await until(async () => ['completed', 'failed'].includes(await job.getState()));
  const snapshot = await endOf(ids[name]);
  results[name] = {
    status: snapshot.status,
    tries: snapshot.messages.filter(({ text }) => text.startsWith('try')).length,
    attempts: attempts[name],
    namesRetry: JSON.stringify(snapshot).includes(`${name} (attempt 2)`),
  };
}
const flows = new FlowProducer({ connection });
for (const name of ['sound', 'broken']) {
  const { id } = await runs.open();
  const child = (name, children) => ({
    name,
    queueName: 'imports',
    data: {},
    opts: { failParentOnFailure: true },
    children,
  });
  await flows.add({
    name: 'root',
    queueName: 'imports',
    data: withCarrier({}, { runId: id }),
    children: [child('middle', [child(name)])],
  });
  const { status, scopes } = await endOf(id);
  results[`${name} flow`] = { status, jobs: scopes.length };
}
console.log(JSON.stringify(results));
await Promise.all([worker.close(), queue.close(), flows.close(), runs.close()]);
