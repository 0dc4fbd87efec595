// A web server or a worker of a rolling deploy, on a release or on today's code. It prints how each job ended.
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue, Worker } from 'bullmq';
import { released } from '../../../../scripts/released.js';

const { role, commit, kind, url, secret, connection } = JSON.parse(process.argv[2]);
const load = (name) => import(commit ? released(name, commit) : name);
const { CurrentScope, configure } = await load('scopebus');
const { createLiveRuns } = await load('scopebus/live');
const { scopedProcessor, withCarrier } = await load('scopebus/bullmq');
const store = (await load(`scopebus/${kind}`))[`${kind}Store`]({ url });
// Many processes may share few cores.
configure({ flushTimeout: 30_000 });
const print = (line) => console.log(JSON.stringify(line));

async function work({ n, steps, fails }) {
  for (let step = 0; step < steps; step++) {
    CurrentScope.info(`step ${step}`);
    await sleep(100, undefined, { signal: CurrentScope.signal });
  }
  if (fails) throw new Error('It broke');
  return n;
}

if (role === 'worker') {
  const runs = createLiveRuns({ store, secret });
  const processor = scopedProcessor(({ data }) => work(data), { runs, expose: ['result'] });
  const worker = new Worker('jobs', processor, { connection, concurrency: 20 })
    .on('completed', ({ data }) => print({ n: data.n, outcome: 'succeeded' }))
    .on('failed', ({ data, finishedOn }) => finishedOn && print({ n: data.n, outcome: 'failed' }));
  process.once('SIGTERM', async () => {
    await worker.close();
    await runs.close();
  });
  await worker.waitUntilReady();
  print({ ready: true });
} else {
  const queue = new Queue('jobs', { connection });
  const jobs = [];
  const server = createServer(async (request, response) => {
    if (request.method === 'POST') return runs.middleware(request, response);
    const job = JSON.parse(new URL(request.url, 'http://app').searchParams.get('job'));
    const options = { name: String(job.n), tags: [`user:${job.user}`] };
    const run = await (job.queued
      ? runs.open(options)
      : runs.start({ ...options, expose: ['result'] }, () => work(job)));
    if (job.queued) await queue.add('job', withCarrier(job, { runId: run.id }), { attempts: 2 });
    else jobs.push(run.done.then(({ outcome }) => print({ n: job.n, outcome })));
    response.end(JSON.stringify({ token: run.token, feed: runs.feedToken({ tags: options.tags }) }));
  });
  const runs = createLiveRuns({ server, store, secret });
  process.once('SIGTERM', async () => {
    server.close();
    // A release has no `wait`, so its app has to wait for the jobs by itself.
    if (commit) await Promise.all(jobs);
    await runs.close({ wait: 1000 });
    // A release lets a page that tries again keep its connection.
    if (commit) server.closeAllConnections();
    else server.closeIdleConnections();
    await queue.close();
  });
  server.listen(0, '127.0.0.1', () => print({ ready: true, port: server.address().port }));
}
