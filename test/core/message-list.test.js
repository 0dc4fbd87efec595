import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import mammoth from 'mammoth';
import { bind, CurrentScope, collect, collectSync, configure, detach, runScope } from 'scopebus';
import { assertIsolated } from 'scopebus/assert';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { gate, range, recorder, root, texts } from '../support/basics.js';
import { countOf, problemCodes, problems } from '../support/problems.js';

function debugOn() {
  vi.stubEnv('SCOPEBUS_DEBUG', '1');
  configure({});
  onTestFinished(() => vi.unstubAllEnvs());
}

const heard = (entry, options) => collectSync(() => CurrentScope.messageList(options).push(entry)).messages[0];

describe('entries', () => {
  const error = new Error('broken');

  test.for([
    ['plain', {}, { level: 'info', text: 'plain' }],
    ['plain', { level: 'warn' }, { level: 'warn', text: 'plain' }],
    [{ type: 'warning', message: 'odd' }, {}, { level: 'warn', text: 'odd', data: undefined }],
    [{ severity: 'ERROR', msg: 'bad', line: 3 }, { level: 'warn' }, { level: 'error', text: 'bad', data: { line: 3 } }],
    [{ level: 'debug', text: 'own', code: 'a.b' }, { level: 'warn' }, { level: 'debug', text: 'own', code: 'a.b' }],
    [{ type: 'Issue', message: 'm' }, { level: 'warn' }, { level: 'warn', text: 'm', data: { type: 'Issue' } }],
    [{ type: 'error', message: 'broken', error }, {}, { level: 'error', error: { message: 'broken' } }],
    [error, { level: 'warn' }, { level: 'error', text: 'broken', error: { message: 'broken' } }],
    [{ row: 7 }, { level: 'warn' }, { level: 'warn', text: '[no text]', data: { row: 7 } }],
    [{ message: 'm', pin: 1, toJSON: () => 'hidden' }, {}, { text: 'm', data: 'hidden' }],
    [[7, 'empty'], { level: 'warn', toMessage: (pair) => pair.join(' ') }, { level: 'warn', text: '7 empty' }],
  ])('%j with %j', ([entry, options, message]) => {
    expect(heard(entry, options)).toMatchObject(message);
  });

  test('a push never throws, and the list keeps every entry', () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const fail = () => {
      throw error;
    };
    const entries = [
      proxy,
      Object.defineProperty({}, 'message', { get: fail }),
      null,
      undefined,
      Symbol('s'),
      1n,
      fail,
    ];
    for (const toMessage of [undefined, fail, async () => fail(), () => proxy]) {
      const { value, messages } = collectSync(() => CurrentScope.messageList({ toMessage }).push(...entries));
      expect([value, messages.length]).toEqual([entries.length, entries.length]);
    }
  });

  test('wrong options throw and name the cause', () => {
    expect(() => CurrentScope.messageList({ level: 'loud' })).toThrow(/level must be one of.*"loud"/);
    expect(() => CurrentScope.messageList({ toMessage: 1 })).toThrow('toMessage must be a function');
    expect(() => CurrentScope.messageList({ levle: 'warn' })).toThrow('unknown option "levle"');
  });
});

describe('contexts', () => {
  test('a push from below goes to the current scope, and any other to the list’s, late once that has ended', async () => {
    debugOn();
    const [own, other] = [recorder(), recorder()];
    let list;
    const stranger = (text) => detach(() => runScope({ name: 'stranger', sinks: [other] }, () => list.push(text)));
    await runScope({ name: 'owner', sinks: [own] }, async () => {
      list = CurrentScope.messageList();
      await runScope('step', () => list.push('below'));
      for (const text of ['stray', 'again']) await stranger(text);
      detach(() => list.push('nowhere'));
    });
    await stranger('after');
    expect(own.messages.map(({ text, scope, late }) => [text, scope.name, late])).toEqual([
      ['below', 'step', false],
      ['stray', 'owner', false],
      ['again', 'owner', false],
      ['nowhere', 'owner', false],
      ['after', 'owner', true],
    ]);
    expect([other.messages, list.length]).toEqual([[], 5]);
    expect(problemCodes()).toEqual(['wrong-context', 'wrong-context']);
    expect(problems[0].message).toMatch(/"owner".*"stranger".*message-list\.test\.js:\d+/);
  });

  test('a step that starts after the list’s scope has ended is still below it', async () => {
    debugOn();
    const [sink, ended] = [recorder(), gate()];
    const { step } = await runScope({ sinks: [sink] }, (scope) => {
      const list = scope.messageList();
      return { step: ended.then(() => runScope('step', () => list.push('later'))) };
    });
    ended.open();
    await step;
    expect([sink.messages[0].scope.name, problems]).toEqual(['step', []]);
  });

  test('a list from outside every scope reaches only the root', () => {
    const sink = recorder();
    configure({ sinks: [sink] });
    const list = CurrentScope.messageList();
    expect(collectSync(() => list.push('whose?')).messages).toEqual([]);
    expect(texts(sink.messages)).toEqual(['whose?']);
  });

  test('a push that nothing hears is reported with the place that called its helper', () => {
    debugOn();
    const report = (entry) => CurrentScope.messageList().push(entry);
    report('first');
    report('second');
    const places = expect.stringMatching(/message-list.test.js:\d+:\d+, called from .*message-list.test.js/);
    expect(problems).toMatchObject(range(2).map(() => ({ code: 'lost-context', message: places })));
  });

  test('under SCOPEBUS_DEBUG, entries that went round push are counted', () => {
    debugOn();
    collectSync(() => Array.prototype.push.apply(CurrentScope.messageList(), ['a', 'b']));
    expect(countOf('dropped')).toBe(2);
  });
});

describe('mammoth, whose promise library runs all callbacks in one context', () => {
  const buffer = readFileSync(join(root, 'node_modules/mammoth/test/test-data/tiny-picture.docx'));
  const convert = (onImage) =>
    mammoth.convertToHtml({ buffer }, { convertImage: mammoth.images.imgElement(() => onImage() && { src: '' }) });
  const warn = (n) => () => CurrentScope.warn(`image ${n}`) ?? true;

  test('with the scope’s list, each of 500 calls gets its own message, and the place is reported once', async () => {
    debugOn();
    const call = (n) =>
      collect(() => {
        const list = CurrentScope.messageList();
        return convert(() => list.push({ type: 'warning', message: `image ${n}` }));
      });
    const results = await Promise.all(range(500).map(call));
    expect(results.map(({ messages }) => texts(messages))).toEqual(range(500).map((n) => [`image ${n}`]));
    expect(problems).toMatchObject([
      { code: 'wrong-context', message: expect.stringContaining('message-list.test.js') },
    ]);
  });

  test('assertIsolated finds a hook that is not bound, and passes one that is', async () => {
    await expect(assertIsolated(range(8).map((n) => () => convert(warn(n))))).rejects.toThrow(
      /jobs\[(\d)\] pushed it, and jobs\[\d\] got it: warn image \1/,
    );
    await assertIsolated(range(8).map((n) => () => convert(bind(warn(n)))));
  });

  test('its own entries are warnings, and come back as the same objects', async () => {
    const { messages: own } = await mammoth.convertToHtml({ buffer }, { styleMap: '!!' });
    const { messages, originals } = collectSync({ originals: true }, () => CurrentScope.messageList().push(...own));
    expect(messages).toMatchObject([{ level: 'warn', text: own[0].message }]);
    expect(originals[0]).toBe(own[0]);
  });
});
