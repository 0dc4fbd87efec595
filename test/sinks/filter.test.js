import { PassThrough } from 'node:stream';
import { logs } from '@opentelemetry/sdk-node';
import { CurrentScope, collectorSink, flush, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';
import { otelSink } from 'scopebus/otel';
import { terminalSink } from 'scopebus/terminal';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseLines, recorder, texts } from '../support/basics.js';
import { countOf, problems } from '../support/problems.js';

/** Each gives a sink, and what reads the texts that came out of it. */
const SINKS = {
  collector(filter) {
    const sink = collectorSink({ filter });
    return [sink, () => texts(sink.messages)];
  },
  logger(filter) {
    const lines = [];
    const sink = loggerSink({ filter, destination: { write: (text) => lines.push(text) } });
    return [sink, () => parseLines(lines.join('')).map(({ msg }) => msg)];
  },
  terminal(filter) {
    const stream = new PassThrough({ encoding: 'utf8' });
    return [terminalSink({ filter, stream }), () => stream.read().match(/row \d/g) ?? []];
  },
  async otel(filter) {
    const [api, apiLogs] = [await import('@opentelemetry/api'), await import('@opentelemetry/api-logs')];
    const registry = api.logs ?? apiLogs.logs;
    const bodies = [];
    const processor = { onEmit: ({ body }) => bodies.push(body), forceFlush: async () => {}, shutdown: async () => {} };
    registry.setGlobalLoggerProvider(new logs.LoggerProvider({ processors: [processor] }));
    onTestFinished(() => registry.disable());
    return [otelSink({ filter }), () => bodies];
  },
  async run(filter) {
    const runs = createLiveRuns();
    onTestFinished(() => runs.close());
    const { id } = await runs.open();
    const read = async () => {
      const { messages, missed } = await runs.snapshot(id);
      expect([missed, runs.stats().dropped]).toEqual([0, 0]);
      return texts(messages);
    };
    return [runs.sink(id, { filter }), read];
  },
};

describe.for(Object.keys(SINKS))('the %s sink', (name) => {
  async function through(filter) {
    const [sink, read] = await SINKS[name](filter);
    const other = recorder();
    await runScope({ sinks: [sink, other] }, () => CurrentScope.messageList().push('row 1', 'row 2', 'row 3'));
    await flush();
    return { got: await read(), other: texts(other.messages) };
  }

  test('takes what its filter accepts, and loses nothing', async () => {
    expect(await through(({ text }) => text !== 'row 2')).toEqual({
      got: ['row 1', 'row 3'],
      other: ['row 1', 'row 2', 'row 3'],
    });
    expect(problems).toEqual([]);
  });

  test.for([() => null.x, async () => true])('refuses and reports with the filter %s', async (filter) => {
    expect([(await through(filter)).got, countOf('sink-failed')]).toEqual([[], 3]);
  });

  test('does not hear what its filter pushes', async () => {
    const { got, other } = await through(() => CurrentScope.info('row 0') ?? true);
    expect([got, other.length]).toEqual([['row 1', 'row 2', 'row 3'], 6]);
  });

  test('throws on a filter that is no function', async () => {
    await expect(async () => SINKS[name]('row')).rejects.toThrow('filter must be a function');
  });
});

test('a member named filter on a user’s sink is not read', async () => {
  const sink = recorder({ filter: () => false });
  await runScope({ sinks: [sink] }, () => CurrentScope.info('heard'));
  expect(texts(sink.messages)).toEqual(['heard']);
});

test('the filter of runs.start is for the watchers alone', async () => {
  const [runs, log] = [createLiveRuns(), recorder()];
  const { id, done } = await runs.start({ sinks: [log], filter: ({ text }) => text === 'a' }, () =>
    CurrentScope.messageList().push('a', 'b'),
  );
  await done;
  expect([texts((await runs.snapshot(id)).messages), texts(log.messages)]).toEqual([['a'], ['a', 'b']]);
  await runs.close();
});
