import { CurrentScope, collect, collectorSink, configure, flush, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { gate, never, range, sleep, texts } from '../support/basics.js';
import { runScript } from '../support/child.js';
import { countOf, problemCodes } from '../support/problems.js';

const boom = () => {
  throw new Error('boom');
};
const everyHook = (hook) => ({ write: hook, onScopeStart: hook, onProgress: hook, onScopeEnd: hook, flush: hook });

function bufferingSink() {
  const sink = { buffer: [], stored: [], write: ({ text }) => void sink.buffer.push(text) };
  sink.flush = () => sleep(5).then(() => sink.stored.push(...sink.buffer.splice(0)));
  return sink;
}

test.for([
  ['throws', boom, 'sink-failed'],
  ['rejects', async () => boom(), 'sink-failed'],
  ['hangs', never, 'flush-timeout'],
])('a sink that %s harms neither the job nor the other sinks', async ([, hook, code]) => {
  configure({ flushTimeout: 20 });
  const healthy = collectorSink();
  const value = await runScope(
    { sinks: [everyHook(hook), healthy], total: 1 },
    () => CurrentScope.info('heard') ?? 'done',
  );
  expect([value, texts(healthy.messages), problemCodes()]).toEqual(['done', ['heard'], [code]]);
});

test('repeated failures are all counted, in few reports', async () => {
  await runScope({ sinks: [boom] }, () => range(1000).map((n) => CurrentScope.info(`${n}`)));
  await flush();
  expect([countOf('sink-failed'), problemCodes().length < 5]).toEqual([1000, true]);
});

test('a scope waits for the flush and the async writes of its sinks, and closes none', async () => {
  const sink = Object.assign(bufferingSink(), { close: boom });
  const written = [];
  await runScope({ sinks: [sink, ({ text }) => sleep(10).then(() => written.push(text))] }, () =>
    CurrentScope.info('a'),
  );
  expect([sink.stored, written, problemCodes()]).toEqual([['a'], ['a'], []]);
});

test('flush() reaches the sinks of the root and of running scopes', async () => {
  const [atRoot, attached, finish] = [bufferingSink(), bufferingSink(), gate()];
  configure({ sinks: [atRoot] });
  const job = runScope({ sinks: [attached] }, () => CurrentScope.info('a') ?? finish);
  await flush();
  expect([atRoot.stored, attached.stored]).toEqual([['a'], ['a']]);
  finish.open();
  await job;
});

test('a late message is flushed although its scope no longer can', async () => {
  const sink = bufferingSink();
  (await runScope({ sinks: [sink] }, (scope) => scope)).info('late');
  await expect.poll(() => sink.stored).toEqual(['late']);
});

test('a push from inside a sink reaches the others, after the message in hand', async () => {
  const heard = [];
  const echo = ({ text }) => heard.push(text) && CurrentScope.info(`echo of ${text}`);
  const after = collectorSink();
  await runScope({ sinks: [echo, after] }, () => ['a', 'b'].map((text) => CurrentScope.info(text)));
  expect(heard).toEqual(['a', 'b']);
  expect(after.messages.map(({ text, internal }) => [text, internal])).toEqual([
    ['a', false],
    ['echo of a', true],
    ['b', false],
    ['echo of b', true],
  ]);
});

test('sinks that answer each other, even after an await or in a scope, come to a stop', async () => {
  let calls = 0;
  const echo = async () => {
    calls++;
    await sleep(1);
    await runScope('inside a sink', () => CurrentScope.info('echo'));
  };
  await runScope({ sinks: [{ write: echo }, { write: echo }] }, () => CurrentScope.info('start'));
  await sleep(50);
  expect([calls, problemCodes()[0]]).toEqual([4, 'dropped']);
});

test('a hook that opens a scope is not called for that scope', async () => {
  let calls = 0;
  await runScope({ sinks: [{ write() {}, onScopeStart: () => runScope(`hook ${++calls}`, () => {}) }] }, () => {});
  expect(calls).toBe(1);
});

test('a full collector counts what it drops', async () => {
  const sink = collectorSink({ limit: 2 });
  await runScope({ sinks: [sink] }, () => range(5).map((n) => CurrentScope.trace(`${n}`)));
  await flush();
  expect([texts(sink.messages), sink.dropped, countOf('dropped')]).toEqual([['0', '1'], 3, 3]);
});

test('collect rethrows', async () => {
  await expect(collect(boom)).rejects.toThrow('boom');
});

test('problems go to stderr as one clean line when onError is missing or broken', async () => {
  const { code, stderr } = await runScript(`import { CurrentScope, configure } from 'scopebus';
    configure({ sinks: [() => { throw new Error('a\\n\\x1b[2Jb'); }], onError() { throw new Error('handler'); } });
    CurrentScope.info('x');`);
  expect([code, stderr]).toEqual([0, 'scopebus: A sink failed: a\\n\\u001b[2Jb (sink-failed)\n']);
});
