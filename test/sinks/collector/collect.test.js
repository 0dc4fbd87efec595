import { CurrentScope, collect, collectorSink, collectSync, configure, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { recorder, texts } from '../../support/basics.js';

test('it takes a name, or the options of a scope and of a collector', async () => {
  const [root, listed] = [recorder(), recorder()];
  configure({ sinks: [root] });
  const options = { name: 'convert', attributes: { file: 'a' }, sinks: [listed], level: 'warn' };
  const { messages } = await collect(options, () => CurrentScope.info('said') ?? CurrentScope.warn('warned'));
  expect(messages).toMatchObject([{ text: 'warned', scope: { name: 'convert' }, attributes: { file: 'a' } }]);
  // Its level is the collector's alone.
  for (const sink of [root, listed]) expect(texts(sink.messages)).toEqual(['said', 'warned']);
  expect(collectSync('named', (scope) => scope.name)).toStrictEqual({ value: 'named', messages: [] });
  expect(await Promise.all([() => 1].map(collect))).toEqual([{ value: 1, messages: [] }]);
});

test('a library keeps to its own messages, and gets back the very values', async () => {
  configure({ redact: ['pin'] });
  const outer = recorder();
  const error = new Error('broken');
  const input = { code: 'lib.odd', text: 'odd', data: { pin: 1 } };
  const filter = ({ code, error }) => code?.startsWith('lib.') || error;
  const { originals, messages } = await runScope({ sinks: [outer] }, () =>
    collect({ filter, originals: true }, async () => {
      CurrentScope.pushMessage(input);
      CurrentScope.info('from a hook');
      CurrentScope.messageList().push(error);
      CurrentScope.warn(() => input);
      await runScope('step', () => Promise.reject(error)).catch(() => {});
    }),
  );
  expect(texts(messages)).toEqual(['odd', 'broken', 'odd', 'step failed']);
  for (const [index, value] of [input, error, input, error].entries()) expect(originals[index]).toBe(value);
  expect(outer.messages).toHaveLength(5);
  expect(Reflect.ownKeys(outer.messages[0])).toEqual(Reflect.ownKeys(outer.messages[1]));
  expect(outer.messages[0].data).toEqual({ pin: '[redacted]' });
});

test('originals keep in step with messages at the limit', () => {
  const { originals } = collectSync({ originals: true, limit: 2 }, () =>
    CurrentScope.messageList().push('a', 'b', 'c'),
  );
  expect(originals).toEqual(['a', 'b']);
});

test('wrong options name the cause, and the work does not start', async () => {
  const never = () => expect.unreachable();
  await expect(collect({ filtre: 1 }, never)).rejects.toThrow('collect: unknown option "filtre"');
  await expect(collect({ sinks: 1 }, never)).rejects.toThrow('collect: sinks must be an array');
  await expect(collect('name')).rejects.toThrow('fn must be a function');
  expect(() => collectSync({ originals: 'yes' }, never)).toThrow('collectSync: originals must be a boolean');
  expect(() => collectorSink({ filter: 'docx' })).toThrow('filter must be a function');
});
