import { fork } from 'node:child_process';
import { Worker } from 'node:worker_threads';
import { collect, configure, defineDisabler, defineSwitcher, flush, runScope } from 'scopebus';
import { delegateScope } from 'scopebus/worker';
import { describe, expect, onTestFinished, test } from 'vitest';
import { range, recorder, texts } from '../../support/basics.js';
import { startLive } from '../../support/live.js';
import { countOf, problemCodes } from '../../support/problems.js';

const Language = defineSwitcher('language', { default: 'en', portable: true });
const Security = defineDisabler('security');
const TASKS = new URL('tasks.js', import.meta.url);

function startPool(kind) {
  const child = kind === 'process' ? fork(TASKS, { execArgv: [] }) : undefined;
  const worker = child ?? new Worker(TASKS, { execArgv: [] });
  onTestFinished(() => void (child ? child.kill() : worker.terminate()));
  const waiting = [];
  // It would throw on any message that is not one of its own.
  worker.on('message', ({ id, value, error }) =>
    error ? waiting[id].reject(Object.assign(new Error(error), { name: error })) : waiting[id].resolve(value),
  );
  worker.on('exit', () => waiting.map(({ reject }) => reject(new Error('the worker died'))));
  const send = (carrier, task, ...args) =>
    new Promise((resolve, reject) =>
      worker[child ? 'send' : 'postMessage']({ id: waiting.push({ resolve, reject }) - 1, carrier, task, args }),
    );
  return {
    send,
    run: (options, ...task) => delegateScope({ name: 'task', child, ...options }, (carrier) => send(carrier, ...task)),
  };
}

describe.for(['thread', 'process'])('in a %s', (kind) => {
  test('counts add up in the parent, and the last activity arrives', async () => {
    const pool = startPool(kind);
    const { counters, activity } = await collect(() => Promise.all(range(3).map(() => pool.run({}, 'tally', 100_000))));
    expect([counters, activity]).toEqual([{ rows: 300_001.5 }, 'Row 99999']);
  });

  test.for(['parse', 'task', 'outer'])(
    'a rule for %s holds from the first push, its change reaches running scopes, and watchers see neither',
    async (name) => {
      const pool = startPool(kind);
      const { runs } = await startLive();
      const { id } = await runs.open();
      const log = recorder();
      configure({ sinks: [log], levels: { [name]: 'debug' } });
      const job = runScope({ name: 'outer', sinks: [runs.sink(id)] }, () => pool.run({}, 'ruled'));
      await expect.poll(() => texts(log.messages)).toContain('ready');
      configure({ levels: { [name]: 'warn' } });
      await job;
      expect(texts(log.messages)).toEqual(['first detail', 'ready', 'for all']);
      expect(texts((await runs.snapshot(id)).messages)).toEqual(['ready', 'for watchers', 'for all']);
    },
  );

  test('a pooled worker pushes 1,000 messages for one scope after another: all arrive in order and in time, and none cross over', async () => {
    const pool = startPool(kind);
    const serve = async (name) => {
      const { messages } = await collect(() => pool.run({}, 'count', name, 1000));
      expect(messages.map(({ text, late }) => [text, late])).toEqual(range(1000).map((n) => [`${name} ${n}`, false]));
    };
    await serve('a');
    await serve('b');
    await Promise.all(range(15).map((n) => serve(`user${n}`)));
    expect(problemCodes()).toEqual([]);
  });

  test("a job with its own run in the worker reaches the parent's log, but not the parent's run", async () => {
    const { runs } = await startLive();
    const { id } = await runs.open();
    const { value, messages } = await collect(() =>
      runScope({ name: 'mine', sinks: [runs.sink(id)] }, () => startPool(kind).run({}, 'ownRun')),
    );
    expect([value, texts(messages)]).toEqual([1, ['private']]);
    expect(JSON.stringify(await runs.snapshot(id))).not.toMatch(/private|theirs/);
  });

  test('messages arrive from a worker that then never yields', async () => {
    const sink = recorder();
    startPool(kind)
      .run({ sinks: [sink] }, 'compute')
      .catch(() => {});
    await expect.poll(() => texts(sink.messages)).toEqual(['one', 'two']);
  });

  test("steps, weighted progress, trace and portable switchers carry over, under the parent's levels and redaction", async () => {
    configure({ redact: ['password'] });
    const [plain, detailed] = [recorder(), recorder({ level: 'debug' })];
    const carrier = { version: 1, traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01' };
    const seen = await runScope(
      { name: 'top', total: 10, attributes: { user: 'a' }, sinks: [plain, detailed], carrier },
      () => Language.run('fr', () => Security.run(() => startPool(kind).run({ weight: 8 }, 'steps'))),
    );
    expect([seen, plain.messages]).toEqual([['fr', false], []]);
    expect(detailed.messages).toMatchObject([
      {
        data: { password: '[redacted]' },
        attributes: { user: 'a', step: 1 },
        scope: { name: 'first', parentId: plain.started[1].id },
        traceId: carrier.traceparent.slice(3, 35),
      },
    ]);
    expect(plain.ended.map(({ name }) => name)).toEqual(['first', 'second', 'task', 'top']);
    expect(plain.ended[1].duration).toBeGreaterThan(50);
    const progress = plain.progress.filter(({ name }) => name === 'top').map(({ done }) => done);
    expect([progress.includes(4), progress.at(-1)]).toEqual([true, 8]);
  });

  test("the worker's error is reported once", async () => {
    const sink = recorder();
    await expect(runScope({ sinks: [sink] }, () => startPool(kind).run({}, 'fail'))).rejects.toThrow('TypeError');
    expect([texts(sink.messages), sink.ended.map(({ outcome }) => outcome)]).toEqual([
      ['step failed'],
      ['failed', 'failed', 'failed'],
    ]);
  });

  test.for(['before it starts', 'while it waits'])('a cancel %s reaches the worker', async (when) => {
    const [sink, controller] = [recorder(), new AbortController()];
    const task = startPool(kind).run({ sinks: [sink], signal: controller.signal }, 'wait');
    if (when === 'while it waits') await expect.poll(() => sink.messages.length).toBe(1);
    controller.abort();
    await expect(task).rejects.toThrow('AbortError');
    expect(sink.ended.map(({ outcome }) => outcome)).toEqual(['cancelled', 'cancelled']);
  });

  test('a change of level reaches the running worker', async () => {
    const sink = recorder();
    await runScope({ sinks: [sink] }, async (scope) => {
      const task = startPool(kind).run({}, 'verbose');
      await expect.poll(() => sink.messages.length).toBe(1);
      scope.level = 'debug';
      await task;
    });
    expect(texts(sink.messages)).toEqual(['ready', 'now heard']);
  });

  test('a worker that dies leaves its messages, and no scope running', async () => {
    const sink = recorder();
    await expect(startPool(kind).run({ sinks: [sink] }, 'die')).rejects.toThrow('died');
    expect([texts(sink.messages), sink.ended.length]).toEqual([['last words', 'task failed'], 2]);
  });

  test('a straggler reaches no later scope, and a bad carrier still runs; the worker reports both', async () => {
    const pool = startPool(kind);
    await pool.run({}, 'straggle');
    const { messages } = await collect(() => pool.run({}, 'outlastStraggler'));
    expect(texts(messages)).toEqual(['next']);
    expect(await pool.send({ version: 1 }, 'problems')).toEqual([
      expect.stringContaining('stopped listening'),
      expect.stringContaining('does not come from delegateScope'),
    ]);
  });
});

test('a thread that never awaits still shows progress, and can be cancelled', async () => {
  const sink = recorder();
  const task = startPool('thread').run({ sinks: [sink] }, 'spin');
  await expect.poll(() => sink.progress.length).toBeGreaterThan(1);
  sink.started[0].cancel();
  await task;
  expect(sink.ended).toMatchObject([{ outcome: 'cancelled' }]);
});

test('a child that pushes past the bound without a pause has the excess counted', async () => {
  configure({ flushTimeout: 20_000 });
  let heard = 0;
  await startPool('process').run({ sinks: [() => void heard++] }, 'count', 'x', 110_000);
  await flush();
  expect([countOf('dropped') > 0, heard + countOf('dropped')]).toEqual([true, 110_000]);
});
