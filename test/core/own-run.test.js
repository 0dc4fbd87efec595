import { EventEmitter } from 'node:events';
import { CurrentScope, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { expect, onTestFinished, test } from 'vitest';
import { recorder, texts } from '../support/basics.js';

async function twoRuns() {
  const runs = createLiveRuns();
  onTestFinished(() => runs.close());
  return { runs, a: (await runs.open()).id, b: (await runs.open()).id };
}

test.for(
  Object.entries({
    'is independent': (options, job) => runScope({ ...options, independent: true }, job),
    'continues a carrier': (options, job) => runScope({ ...options, carrier: CurrentScope.carrier() }, job),
    'is a step of an independent scope': (options, job) =>
      runScope({ independent: true }, () => runScope(options, job)),
  }),
)("a job with its own run that %s shows nothing to another job's watchers", async ([, start]) => {
  const { runs, a, b } = await twoRuns();
  const [log, events] = [recorder(), new EventEmitter()];
  let jobB;
  let carrier;
  events.on('saved', () => {
    jobB = start({ name: 'private job', sinks: [runs.sink(b)], weight: 5 }, () => {
      CurrentScope.progress(1, 2);
      return runScope('private step', () => {
        carrier = CurrentScope.carrier();
        CurrentScope.info('private text');
        throw new Error('No');
      });
    }).catch(() => {});
  });
  await runScope({ name: 'A', sinks: [runs.sink(a), log], total: 10 }, () => events.emit('saved') && jobB);

  const [ofA, ofB] = [await runs.snapshot(a), await runs.snapshot(b)];
  expect(JSON.stringify(ofA)).not.toContain('private');
  expect([ofA.status, ofB.status, carrier.runId]).toEqual(['succeeded', 'failed', b]);
  expect(log.progress.filter(({ name }) => name === 'A').map(({ done }) => done)).toEqual([0]);
  expect(texts(ofB.messages)).toEqual(['private text', 'private step failed']);
  expect(texts(log.messages).filter((text) => text.startsWith('private'))).toEqual(texts(ofB.messages));
});

test('a job that fails because it awaited such a job reports a failure of its own', async () => {
  const { runs, a, b } = await twoRuns();
  await runScope({ name: 'A', sinks: [runs.sink(a)] }, () =>
    runScope({ name: 'B', sinks: [runs.sink(b)], independent: true }, () => null.x),
  ).catch(() => {});
  expect(texts((await runs.snapshot(a)).messages)).toEqual(['A failed']);
});

test("a sink that answers one client does not hear another's job", async () => {
  const { runs, b } = await twoRuns();
  const sink = recorder({ [Symbol.for('scopebus.v1.traits')]: { forClient: true } });
  await runScope({ name: 'A', sinks: [sink] }, () => runScope({ sinks: [runs.sink(b)], independent: true }, () => {}));
  expect(sink.ended.map(({ name }) => name)).toEqual(['A']);
});

test('a step with a run, in the same unit of work, publishes to both runs', async () => {
  const { runs, a, b } = await twoRuns();
  await runScope({ sinks: [runs.sink(a)], independent: true }, () =>
    runScope({ sinks: [runs.sink(b)] }, () => CurrentScope.info('both')),
  );
  for (const id of [a, b]) expect(texts((await runs.snapshot(id)).messages)).toEqual(['both']);
});
