import { EventEmitter } from 'node:events';
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { bind, CurrentScope, collect, defineSwitcher, detach, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { parseLines, range, root, sleep, tempFolder, texts } from '../support/basics.js';
import { runScript } from '../support/child.js';

/** Runs each task from the end of the one before, and so in that one's context. */
function oneSlotPool() {
  const waiting = [];
  const next = () => waiting[0]?.(() => waiting.shift() && next());
  return (task) => waiting.push(task) === 1 && next();
}

async function sharePool(wrap) {
  const acquire = oneSlotPool();
  const use = (user) =>
    new Promise((resolve) =>
      acquire(wrap((release) => setTimeout(() => resolve(CurrentScope.info(user) ?? release())))),
    );
  const results = await Promise.all(
    ['a', 'b'].map((user) => collect(() => Promise.all(range(3).map(() => use(user))))),
  );
  return results.map(({ messages }) => texts(messages).join(''));
}

test('two users share a one-slot pool, and with bind no message crosses over', async () => {
  expect(await sharePool((task) => task)).toEqual(['aaabbb', '']);
  expect(await sharePool(bind)).toEqual(['aaa', 'bbb']);
});

test('a bound function keeps this, arguments, length and switches', () => {
  const Language = defineSwitcher('language');
  const bound = Language.run('fr', () =>
    bind(function (a, b) {
      return [this, a, b, Language.current];
    }),
  );
  expect([bound.length, Language.run('de', () => bound.call('self', 1, 2))]).toEqual([2, ['self', 1, 2, 'fr']]);
});

test('a bound async generator runs every step and its clean-up where it was made', async () => {
  async function* rows() {
    try {
      for (const n of range(5)) yield CurrentScope.info(`step ${await sleep(1, n)}`);
    } finally {
      await sleep(1);
      CurrentScope.info('clean-up');
    }
  }
  const a = await collect(() => bind(rows()));
  const b = await collect(async () => {
    let count = 0;
    for await (const _ of a.value) {
      CurrentScope.info('consumed');
      if (++count === 2) break;
    }
  });
  expect([texts(a.messages), texts(b.messages)]).toEqual([
    ['step 0', 'step 1', 'clean-up'],
    ['consumed', 'consumed'],
  ]);
});

test("an emitter's listeners run where it was last bound", async () => {
  const names = [];
  const emitter = new EventEmitter().on('event', () => names.push(CurrentScope.scope.name));
  for (const name of ['first', 'second']) {
    expect(await runScope(name, () => bind(emitter))).toBe(emitter);
    await runScope('emitting', () => emitter.emit('event'));
  }
  expect(names).toEqual(['first', 'second']);
});

test('detach runs with no scope and no switches', async () => {
  const Language = defineSwitcher('language', { default: 'en' });
  const read = () => sleep(1).then(() => [CurrentScope.scope, Language.current]);
  expect(await runScope('job', () => Language.run('fr', () => detach(read)))).toEqual([undefined, 'en']);
});

test('bind refuses what it cannot bind', () => {
  expect(() => bind(42)).toThrow(/a function, an event emitter or an async iterable/);
});

test('two installed copies share one context, and their exit hooks run once', async () => {
  const copy = tempFolder();
  for (const name of ['dist', 'package.json']) cpSync(join(root, name), join(copy, name), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  const { code, stdout, stderr } = await runScript(`
    import * as a from 'scopebus';
    import * as b from '${copy}/dist/esm/index.js';
    import { loggerSink } from 'scopebus/logger';
    import { loggerSink as otherLoggerSink } from '${copy}/dist/esm/logger.js';
    const before = process.listenerCount('exit');
    const Language = b.defineSwitcher('language');
    a.configure({ redact: ['password'] });
    a.runScope({ name: 'a', sinks: [loggerSink(), otherLoggerSink({ level: 'error' })] }, (scope) => Language.run('fr', () =>
      b.runScope('b', () => {
        const { signal } = a.CurrentScope;
        scope.cancel();
        b.CurrentScope.info('from b', { password: 1, distinct: a.runScope !== b.runScope, aborted: signal.aborted });
        a.CurrentScope.info('from a', { switches: a.activeSwitches().length, hooks: process.listenerCount('exit') - before });
        process.exit(3);
      })));`);
  expect([code, stderr]).toEqual([3, '']);
  expect(parseLines(stdout)).toMatchObject([
    { msg: 'from b', scope: 'b', data: { password: '[redacted]', distinct: true, aborted: true } },
    { msg: 'from a', scope: 'b', data: { switches: 1, hooks: 1 } },
  ]);
});
