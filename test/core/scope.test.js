import { CurrentScope, collect, collectorSink, configure, defineItem, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { gate, recorder, sleep, texts } from '../support/basics.js';
import { resultOf, runScript } from '../support/child.js';
import { problemCodes } from '../support/problems.js';

const fail = (error) => () => Promise.reject(error);

test('the function is called at once, and its result comes back with an outcome and a duration', async () => {
  let seen;
  const result = runScope('job', (scope) => {
    seen = scope;
    return sleep(5, 42);
  });
  expect(seen).toMatchObject({ name: 'job', outcome: undefined });
  expect(await result).toBe(42);
  expect(seen.outcome).toBe('succeeded');
  expect(seen.duration).toBeGreaterThan(0);
});

test('messages bubble up, and a sink listed twice hears each once', async () => {
  const [atRoot, outer, inner] = [collectorSink(), collectorSink(), collectorSink()];
  configure({ sinks: [atRoot] });
  await runScope({ name: 'outer', sinks: [outer, outer, atRoot] }, async (parent) => {
    CurrentScope.info('above');
    await runScope({ name: 'inner', sinks: [inner, outer] }, () => CurrentScope.info('below'));
    expect(inner.messages[0].scope).toMatchObject({ name: 'inner', parentId: parent.id });
  });
  expect([atRoot, outer, inner].map(({ messages }) => texts(messages))).toEqual([
    ['above', 'below'],
    ['above', 'below'],
    ['below'],
  ]);
});

test('with inherit: false neither the parent nor the root hears anything', async () => {
  const [atRoot, outer, inner] = [recorder(), recorder(), collectorSink()];
  configure({ sinks: [atRoot] });
  await runScope({ name: 'outer', sinks: [outer] }, () =>
    runScope({ inherit: false, sinks: [inner] }, () => runScope('deep', () => CurrentScope.info('private'))),
  );
  expect(texts(inner.messages)).toEqual(['private']);
  for (const sink of [atRoot, outer])
    expect([sink.messages, sink.started.map(({ name }) => name)]).toEqual([[], ['outer']]);
});

test('attributes are inherited, and a child overrides without touching its parent', async () => {
  const { messages } = await collect(() =>
    runScope({ attributes: { user: 'a', step: 1 } }, async () => {
      await runScope({ attributes: { step: 2 } }, () => CurrentScope.info('child'));
      CurrentScope.info('parent');
    }),
  );
  expect(messages.map(({ attributes }) => attributes)).toEqual([
    { user: 'a', step: 2 },
    { user: 'a', step: 1 },
  ]);
});

test("a sink's level overrides the scope's, in both directions", async () => {
  const [plain, loud, quiet] = [recorder(), recorder({ level: 'trace' }), recorder({ level: 'error' })];
  await runScope({ level: 'debug', sinks: [plain, loud, quiet] }, () => {
    for (const level of ['trace', 'debug', 'error']) CurrentScope[level](level);
  });
  expect([plain, loud, quiet].map(({ messages }) => texts(messages))).toEqual([
    ['debug', 'error'],
    ['trace', 'debug', 'error'],
    ['error'],
  ]);
});

test('a change of level reaches running children, but not those with a level of their own', async () => {
  const sink = recorder();
  await runScope({ sinks: [sink] }, async (scope) => {
    const changed = gate();
    const child = (options) =>
      runScope(options, () => runScope('deep', () => changed.then(() => CurrentScope.debug(options.name))));
    const children = [child({ name: 'inherits' }), child({ name: 'own', level: 'warn' })];
    expect(CurrentScope.isEnabled('debug')).toBe(false);
    scope.level = 'debug';
    changed.open();
    await Promise.all(children);
  });
  expect(texts(sink.messages)).toEqual(['inherits']);
});

test('configure reaches a running scope, and keeps what it is not given', async () => {
  const sink = recorder();
  configure({ redact: ['key'] });
  await runScope('main', () => {
    configure({ sinks: [sink] });
    configure({ level: 'debug' });
    CurrentScope.debug('heard', { key: 1 });
  });
  expect(sink.messages).toMatchObject([{ text: 'heard', data: { key: '[redacted]' } }]);
});

test.for([new Error('boom'), 'a string', undefined])(
  'a thrown %s is rethrown untouched, and reported once',
  async (error) => {
    const sink = recorder();
    await expect(
      runScope({ name: 'a', sinks: [sink] }, () => runScope('b', () => runScope('c', fail(error)))),
    ).rejects.toBe(error);
    expect(sink.messages).toMatchObject([{ level: 'error', code: 'scope.failed', text: 'c failed' }]);
    expect(sink.ended.map(({ outcome }) => outcome)).toEqual(['failed', 'failed', 'failed']);
  },
);

test('one error that fails two jobs is reported to each', async () => {
  const error = new Error('shared');
  const sinks = [collectorSink(), collectorSink()];
  await Promise.allSettled(sinks.map((sink) => runScope({ sinks: [sink] }, fail(error))));
  expect(sinks.map(({ messages }) => messages.length)).toEqual([1, 1]);
});

test('an error from a scope that the parent could not hear is reported by the parent', async () => {
  const sink = collectorSink();
  await runScope({ name: 'outer', sinks: [sink] }, () => runScope({ inherit: false }, fail(new Error('x')))).catch(
    () => {},
  );
  expect(texts(sink.messages)).toEqual(['outer failed']);
});

test('clean-ups run last first, are awaited, still see items, and cannot fail the job', async () => {
  const Item = defineItem('item');
  const order = [];
  const value = await runScope('job', (scope) => {
    Item.set('here');
    scope.onEnd((outcome) => order.push([outcome, Item.get()]));
    scope.onEnd(fail(new Error('clean-up')));
    scope.onEnd(() => sleep(5).then(() => order.push('slow')));
    return 'value';
  });
  expect([value, order, problemCodes()]).toEqual(['value', ['slow', ['succeeded', 'here']], ['clean-up-failed']]);
});

test('a late message keeps its ids and its sinks, and is marked', async () => {
  const sink = collectorSink();
  let late;
  const id = await runScope({ sinks: [sink] }, (scope) => {
    late = sleep(5).then(() => CurrentScope.info('late'));
    return scope.id;
  });
  await late;
  expect(sink.messages).toMatchObject([{ text: 'late', late: true, scope: { id } }]);
});

test('a lazy thenable starts inside the scope', async () => {
  // biome-ignore lint/suspicious/noThenProperty: this is what a query builder looks like
  const query = { then: (resolve) => resolve(CurrentScope.scope?.name) };
  expect(await runScope('job', () => query)).toBe('job');
});

test('with no scope and no sink every call is harmless', () => {
  let ran = false;
  CurrentScope.pushMessage(() => String((ran = true)));
  CurrentScope.error('nobody');
  CurrentScope.progress(1, 2);
  expect([...CurrentScope.track([1, 2])]).toEqual([1, 2]);
  expect([
    ran,
    CurrentScope.isEnabled('fatal'),
    CurrentScope.signal.aborted,
    CurrentScope.carrier(),
    problemCodes(),
  ]).toEqual([false, false, false, { version: 1 }, []]);
});

test('SCOPEBUS_DEBUG reports a lost push once for each call site', async () => {
  const code = `import { CurrentScope } from 'scopebus';
    for (let i = 0; i < 3; i++) CurrentScope.debug('one');
    CurrentScope.pushMessage('two');`;
  const { stderr } = await runScript(code, { env: { SCOPEBUS_DEBUG: '1' } });
  expect(stderr.trim().split('\n')).toEqual([
    expect.stringMatching(/eval1?\]:2:\d+ \(lost-context/),
    expect.stringMatching(/eval1?\]:3:\d+/),
  ]);
  expect((await runScript(code, { env: { SCOPEBUS_DEBUG: '' } })).stderr).toBe('');
});

test.for([
  [{ sink: [] }, /unknown option "sink"/],
  [{ level: 'loud' }, /level must be one of trace/],
  [{ sinks: [{}] }, /each sink must be a function or an object with write/],
  [{ sinks: [null] }, /each sink must be/],
  [{ sinks: [{ write() {}, level: 3 }] }, /in a sink: level/],
  [{ total: -1 }, /total must be/],
  [{ weight: Number.NaN }, /weight must be/],
  [{ signal: {} }, /an AbortSignal/],
  [null, /options must be an object/],
])('bad options throw: %j', ([options, message]) => {
  expect(() => runScope(options, () => {})).toThrow(message);
});

test('configure refuses bad options and then changes nothing', () => {
  expect(() => configure({ sinks: [collectorSink()], redact: 'password' })).toThrow(/redact must be an array/);
  expect(() => configure({ redact: ['pass*'] })).toThrow(/plain key name/);
  expect(CurrentScope.isEnabled('fatal')).toBe(false);
});

test('an ended scope lets go of its items, its cache and the rounds before it, while a timer still refers to it', async () => {
  const alive = await resultOf(
    `import { cachePerScope, defineItem, defineSwitcher, runScope } from 'scopebus';
    const [Item, Round] = [defineItem('item'), defineSwitcher('round')];
    const load = cachePerScope(() => ({}));
    const refs = [];
    const round = (n) => Round.run({}, () => runScope('round', (scope) => {
      Item.set({});
      refs.push(new WeakRef(Item.get()), new WeakRef(load()));
      if (n < 40) refs.push(new WeakRef(scope), new WeakRef(Round.current));
      setTimeout(n < 50 ? () => round(n + 1) : finish, 1);
    }));
    function finish() {
      gc();
      console.log(refs.filter((ref) => ref.deref()).length);
    }
    round(0);`,
    { flags: ['--expose-gc'] },
  );
  expect(alive).toBe(0);
});
