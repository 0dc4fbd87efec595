import {
  activeSwitches,
  CurrentScope,
  collect,
  configure,
  defineDisabler,
  defineItem,
  defineSwitcher,
  runScope,
} from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { expect, onTestFinished, test } from 'vitest';
import { aborted, gate, texts } from '../../support/basics.js';
import { rawClient, startLive } from '../../support/live.js';

test('done gives the outcome, the value and the error, after the store has them, and never rejects', async () => {
  const { runs } = await startLive();
  const error = new Error('Broken');
  const started = [
    await runs.start('fine', () => 1),
    await runs.start('fails', () => {
      throw error;
    }),
    await runs.start({ cancel: true }, ({ signal }) => aborted(signal)),
  ];
  await runs.cancel(started[2].id);
  expect(await Promise.all(started.map(({ done }) => done))).toMatchObject([
    { outcome: 'succeeded', value: 1 },
    { outcome: 'failed', error },
    { outcome: 'cancelled' },
  ]);
  const snapshots = await Promise.all(started.map(({ id }) => runs.snapshot(id)));
  expect(snapshots.map(({ status, result }) => [status, result])).toEqual([
    ['succeeded', undefined],
    ['failed', undefined],
    ['cancelled', undefined],
  ]);
});

test("a job keeps its caller's trace, attributes, logs and switchers, and nothing else, after the caller has gone", async () => {
  const { runs } = await startLive();
  const [Language, Tenant] = [defineSwitcher('language'), defineSwitcher('tenant')];
  const [User, Security, Audit] = [
    defineSwitcher('user', { endsWithBlock: true }),
    defineDisabler('security'),
    defineDisabler('audit'),
  ];
  const Cart = defineItem('cart');
  const outer = await runs.open();
  const callerGone = gate();
  const read = () => [
    activeSwitches()
      .map(({ name, value }) => `${name}=${value}`)
      .sort(),
    Cart.get(),
    CurrentScope.signal.aborted,
  ];
  const job = async () => {
    const early = read();
    await callerGone;
    CurrentScope.debug('detail');
    CurrentScope.info('from the job');
    return [early, read()];
  };
  const carrier = { version: 1, traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01' };
  const { value: started, messages } = await collect(() =>
    runScope(
      { level: 'debug', attributes: { userId: 7 }, carrier, sinks: [runs.sink(outer.id, { keepOpen: true })] },
      async (scope) => {
        Tenant.during(scope, 'acme');
        Audit.during(scope);
        Cart.set('mine');
        const run = await Language.run('fr', () => User.run('admin', () => Security.run(() => runs.start('job', job))));
        scope.cancel();
        return run;
      },
    ),
  );
  callerGone.open();
  const kept = [['language=fr', 'tenant=acme'], undefined, false];
  expect(await started.done).toEqual({ outcome: 'succeeded', value: [kept, kept] });
  expect(messages).toMatchObject(
    ['detail', 'from the job'].map((text) => ({
      text,
      attributes: { userId: 7 },
      traceId: carrier.traceparent.slice(3, 35),
    })),
  );
  expect([texts((await runs.snapshot(started.id)).messages), (await runs.snapshot(outer.id)).messages]).toEqual([
    ['from the job'],
    [],
  ]);
});

test('a level given to start reaches the watchers', async () => {
  const { runs } = await startLive();
  const { id, done } = await runs.start({ level: 'debug' }, () => CurrentScope.debug('detail'));
  await done;
  expect(texts((await runs.snapshot(id)).messages)).toEqual(['detail']);
});

test('an exposed result is copied, bounded and redacted, and reaches early and late watchers', async () => {
  configure({ redact: ['password'] });
  const { runs, watch } = await startLive();
  const go = gate();
  const value = { rows: 3, password: 'SECRET', problem: new Error('SECRET'), long: 'x'.repeat(100_000) };
  const { id, token } = await runs.start({ expose: ['result'] }, () => go.then(() => value));
  const early = watch(token);
  await early.opened();
  go.open();
  for (const { result } of [await early.done, await watch(token).done, await runs.snapshot(id)]) {
    expect(result).toMatchObject({ rows: 3, password: '[redacted]' });
    expect(JSON.stringify(result)).toSatisfy((json) => json.length < 10_000 && !json.includes('SECRET'));
  }
});

test("with runs.sink, the result is the last call's, and stays on the server until the run has succeeded", async () => {
  const { runs, url } = await startLive();
  const { id, token } = await runs.open();
  const { frames, closed } = await rawClient(url, { token });
  const call = (value) =>
    runScope(
      { sinks: [runs.sink(id, { keepOpen: true, expose: ['result'] })] },
      async () => (await runScope('step', () => 'inner')) && value,
    );
  await call('first');
  await call(0);
  await runs.end(id);
  await closed;
  expect(frames.flatMap((frame) => JSON.parse(frame).result ?? [])).toEqual([0]);
});

test.for([
  [{ nmae: 'x' }, /runs.start: unknown option "nmae"/],
  [{ expose: ['all'] }, /runs.start: expose must be/],
  [{ sinks: 1 }, /runs.start: sinks must be/],
  [{ ttl: -1 }, /ttl must be/],
])('bad options reject before a run is opened (%#)', async ([options, message]) => {
  const { runs } = await startLive();
  await expect(runs.start(options, () => {})).rejects.toThrow(message);
  expect(runs.stats().runs).toBe(0);
});

test('a name gives one instance until it is closed, also for a server that comes later', async () => {
  const first = createLiveRuns({ name: 'app' });
  const { runs, watch } = await startLive({ name: 'app' });
  expect((await watch((await first.start('job', () => {})).token).done).status).toBe('succeeded');
  await first.close();
  const next = createLiveRuns({ name: 'app' });
  onTestFinished(next.close);
  expect([runs === first, next === first]).toEqual([true, false]);
});
