import { redisStore } from 'scopebus/redis';
import { describe, expect, test } from 'vitest';
import { needs, parseLines, range, texts } from '../../../../support/basics.js';
import { startScript } from '../../../../support/child.js';
import { SECRET, startLive, watch } from '../../../../support/live.js';
import { startProxy } from '../../../../support/net.js';
import { startReceiver } from '../../../../support/otlp.js';
import { startRedis } from '../../../../support/redis.js';

const LIMITS = { lostAfter: 2000 };

const common = (
  url,
) => `import { createServer } from 'node:http'; import { setTimeout as sleep } from 'node:timers/promises';
  import { Queue, Worker } from 'bullmq'; import { Redis } from 'ioredis'; import { CurrentScope } from 'scopebus';
  import { scopedProcessor, withCarrier } from 'scopebus/bullmq'; import { scopeMiddleware } from 'scopebus/http'; import { createLiveRuns } from 'scopebus/live';
  import { loggerSink } from 'scopebus/logger'; import { startTelemetry } from 'scopebus/otel'; import { redisStore } from 'scopebus/redis';
  const connection = new Redis('${url}', { maxRetriesPerRequest: null });
  const live = { store: redisStore({ url: '${url}' }), secret: '${SECRET}', limits: ${JSON.stringify(LIMITS)} };`;

const WEB = `startTelemetry();
  const inScope = scopeMiddleware();
  const queue = new Queue('jobs', { connection });
  const server = createServer((request, response) => inScope(request, response, async () => {
    const run = await runs.open({ cancel: true });
    await queue.add('count', withCarrier({}, { runId: run.id }));
    response.end(JSON.stringify({ ...run, traceId: CurrentScope.scope.traceId }));
  }));
  const runs = createLiveRuns({ server, ...live });
  server.listen(0, '127.0.0.1', () => console.log('port ' + server.address().port));`;

const WORKER = `startTelemetry();
  new Worker('jobs', scopedProcessor(async (job) => {
    if (job.attemptsStarted > 1) return CurrentScope.info('taken over');
    for (let n = 0; !CurrentScope.signal.aborted; n++) { CurrentScope.info(String(n)); await sleep(2); }
    CurrentScope.info('aborted');
  }, { runs: createLiveRuns(live), sinks: [loggerSink()] }), { connection, lockDuration: 1500, stalledInterval: 500 });`;

describe.runIf(needs('redis-server'))('with real processes', () => {
  test('a watcher moves from a killed server to another with no gap or repeat, in one trace, and can cancel the worker', async () => {
    const [{ url }, { env }] = [await startRedis(), await startReceiver()];
    const [a, b, worker] = [WEB, WEB, WORKER].map((code) => startScript(common(url) + code, { env }));
    const [portA, portB] = await Promise.all(
      [a, b].map(async ({ printed }) => Number((await printed(/port (\d+)/))[1])),
    );
    const balancer = await startProxy(portA);
    const { token, traceId } = await (await fetch(`http://127.0.0.1:${portA}`)).json();
    const watcher = watch(balancer.url, token);
    await watcher.until(({ messages }) => messages.length > 50);

    balancer.targetPort = portB;
    a.child.kill('SIGKILL');
    await watcher.until(({ connection }) => connection === 'reconnecting');
    const before = watcher.getSnapshot().messages.length;
    await watcher.until(({ messages }) => messages.length > before + 200);
    watcher.cancel();

    const { status, messages, missed } = await watcher.done;
    expect([status, missed, texts(messages)]).toEqual([
      'cancelled',
      0,
      [...range(messages.length - 1).map(String), 'aborted'],
    ]);
    await worker.printed(/aborted.*\n/);
    const lines = parseLines(worker.output.stdout);
    expect([lines.length, traceId]).toEqual([messages.length, expect.stringMatching(/^[0-9a-f]{32}$/)]);
    expect(new Set([...messages.map((message) => message.traceId), ...lines.map((line) => line.trace_id)])).toEqual(
      new Set([traceId]),
    );
  });

  test('when a worker is killed the run stalls, and goes on in the worker that takes the job over', async () => {
    const [{ url }, { env }] = [await startRedis(), await startReceiver()];
    const [web, first] = [WEB, WORKER].map((code) => startScript(common(url) + code, { env }));
    const { token } = await (await fetch(`http://127.0.0.1:${(await web.printed(/port (\d+)/))[1]}`)).json();
    const watcher = (await startLive({ store: redisStore({ url }), secret: SECRET, limits: LIMITS })).watch(token);
    await watcher.until(({ messages }) => messages.length > 0);
    first.child.kill('SIGKILL');
    await watcher.until(({ status }) => status === 'stalled');
    startScript(common(url) + WORKER, { env });
    const { status, scopes, messages } = await watcher.done;
    expect([status, scopes.map((scope) => scope.status), messages.at(-1).text]).toEqual([
      'succeeded',
      ['unfinished', 'succeeded'],
      'taken over',
    ]);
  });
});
