import { CurrentScope, configure, runScope, runScopeSync } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { gate, recorder, texts } from '../support/basics.js';
import { runScript } from '../support/child.js';
import { problems } from '../support/problems.js';

/** The level of the last of some nested scopes. */
const levelIn = (first, ...rest) => runScopeSync(first, (scope) => (rest.length ? levelIn(...rest) : scope.level));

function setVariable(text, configuration = {}) {
  vi.stubEnv('SCOPEBUS_LEVEL', text);
  onTestFinished(() => vi.unstubAllEnvs());
  configure(configuration);
}

describe.for([
  ['a root sink', () => [recorder()]],
  ['no sink', () => []],
])('with %s', ([, sinks]) => {
  test('the longest match wins, and children inherit it', () => {
    const levels = {
      'db*': 'error',
      'db.*': 'warn',
      'db.slow': 'trace',
      db: 'fatal',
      表: 'debug',
      ['__proto__']: 'warn',
    };
    configure({ sinks: sinks(), levels });
    const names = ['dbx', 'db.', 'db.slow', 'db.slower', 'db', 'd', 'DB', '表', '__proto__', 'constructor'];
    expect(names.map((name) => levelIn(name)).join(' ')).toBe('error warn trace warn fatal info info debug warn info');
    expect(levelIn('db.slow', 'step', 'step')).toBe('trace');
  });

  test('the scope’s own level comes first, then a rule, then a carried or inherited level', () => {
    configure({ sinks: sinks(), levels: { parse: 'debug' } });
    const carried = (level) => ({ version: 1, level });
    expect([
      levelIn({ name: 'parse', level: 'info' }),
      levelIn('parse', { level: 'info' }),
      levelIn({ level: 'error' }, 'parse'),
      levelIn({ name: 'parse', carrier: carried('error') }),
      levelIn({ name: 'parse', carrier: carried('info') }),
      levelIn('parse', { carrier: carried('info') }),
    ]).toEqual(['info', 'info', 'debug', 'debug', 'debug', 'info']);
  });
});

test('running scopes follow at once, a sink’s own level stays, and only levels replaces the rules', async () => {
  const [log, fixed] = [recorder(), recorder({ level: 'info' })];
  await runScope({ name: 'parse', sinks: [log, fixed] }, () =>
    runScope('line', () => {
      const say = (n) => CurrentScope.debug(`debug ${n}`) ?? CurrentScope.info(`info ${n}`);
      for (const [n, change] of [
        { levels: { parse: 'debug' } },
        {},
        { levels: { 'p*': 'warn' } },
        { levels: {} },
      ].entries())
        configure(change) ?? say(n);
    }),
  );
  expect(texts(log.messages)).toEqual(['debug 0', 'info 0', 'debug 1', 'info 1', 'info 3']);
  expect(texts(fixed.messages)).toEqual(['info 0', 'info 1', 'info 2', 'info 3']);
});

test('a rule reaches work whose named ancestor has ended', async () => {
  const ended = gate();
  const { later } = await runScope('parse', () => ({
    later: ended.then(() =>
      runScope('round', (scope) => {
        configure({ levels: { parse: 'trace' } });
        return scope.level;
      }),
    ),
  }));
  ended.open();
  expect(await later).toBe('trace');
});

test('watchers and carriers get what they get with no rules, and a failure reaches the log all the same', async () => {
  async function view() {
    const [runs, log] = [createLiveRuns(), recorder()];
    const { id } = await runs.open();
    const carriers = [];
    const step = (name) =>
      runScope(name, () => {
        CurrentScope.debug(`${name} detail`);
        CurrentScope.info(`${name} news`);
        carriers.push({ ...CurrentScope.carrier(), scopeId: undefined, runId: undefined });
        if (name === 'quiet') throw new Error('broken');
      });
    const job = runScope({ name: 'job', sinks: [runs.sink(id), log] }, () => step('loud').then(() => step('quiet')));
    await expect(job).rejects.toThrow('broken');
    const watched = texts((await runs.snapshot(id)).messages);
    await runs.close();
    return { watched, carriers, logged: texts(log.messages) };
  }
  const plain = await view();
  setVariable('warn,loud=trace', { levels: { quiet: 'fatal' } });
  expect(await view()).toEqual({ ...plain, logged: ['loud detail', 'loud news', 'job failed'] });
  expect(plain.watched).toEqual(['loud news', 'quiet news', 'quiet failed']);
});

test.for([
  [{ parse: 'loud' }, /levels for "parse": level must be one of/],
  [{ '*.query': 'warn' }, /a last \*, not "\*\.query"/],
  [{ '': 'warn' }, /each name in levels/],
  ['parse=debug', /levels must be a plain object/],
  [new Map([['parse', 'debug']]), /levels must be a plain object/],
])('the rules %j throw, and change nothing', ([levels, cause]) => {
  configure({ levels: { parse: 'debug' } });
  expect(() => configure({ level: 'error', levels })).toThrow(cause);
  expect([levelIn('parse'), levelIn('other')]).toEqual(['debug', 'info']);
});

describe('SCOPEBUS_LEVEL', () => {
  test.for(['warn,Parse CSV=debug', ' WARNING , parse csv = Debug , ', '"Parse*=DEBUG,,warn"\r'])('%j', (text) => {
    setVariable(text, { level: 'trace', levels: { 'Parse CSV': 'error', save: 'fatal' } });
    expect([levelIn('other'), levelIn('Parse CSV'), levelIn('save'), problems]).toEqual(['warn', 'debug', 'fatal', []]);
  });

  test.for(['loud', 'warn,parse=', '=debug', 'a=debug;b=warn', '*a=debug'])(
    '%j is reported once, and ignored',
    (text) => {
      setVariable(text);
      configure({});
      expect([levelIn('parse'), problems]).toMatchObject(['info', [{ code: 'bad-level' }]]);
    },
  );

  test('it holds in a program that never calls configure', async () => {
    const code = `import { runScope } from 'scopebus'; for (const name of ['a', 'b']) runScope(name, (s) => console.log(s.level));`;
    expect(await runScript(code, { env: { SCOPEBUS_LEVEL: 'error,b=trace' } })).toMatchObject({
      stdout: 'error\ntrace\n',
    });
  });
});
