import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import fc from 'fast-check';
import pino from 'pino';
import { CurrentScope, collectorSink, configure, flush, runScope } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { gate, parseLines, range, readLog, sleep, tempFolder } from '../../support/basics.js';
import { countOf, problems } from '../../support/problems.js';

const carrier = { version: 1, traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01' };

function memory() {
  const stream = { writes: [], write: (text) => stream.writes.push(text), text: () => stream.writes.join('') };
  return Object.assign(stream, {
    lines: () => parseLines(stream.text()),
    msgs: () => stream.lines().map(({ msg }) => msg),
  });
}
const topKeys = (line) => [...line.replace(/(?<=.)\{[^{}]*\}/g, '0').matchAll(/"(\w+)":/g)].map(([, key]) => key);

test('a line has the documented keys, each once, whatever the data and attributes are called', async () => {
  const destination = memory();
  await runScope({ sinks: [loggerSink({ destination })], attributes: { user: 'a', time: 0 }, carrier }, () =>
    runScope({ name: 'child', attributes: { user: 'b' } }, () =>
      CurrentScope.pushMessage({
        level: 'warn',
        text: 'ours',
        code: 'c',
        data: { level: 1, msg: 'theirs' },
        error: new TypeError('bad'),
      }),
    ),
  );
  expect(topKeys(destination.text()).join(' ')).toBe(
    'level time msg code scope scope_id trace_id span_id trace_flags attributes data err',
  );
  expect(destination.text().match(/"user"/g)).toHaveLength(1);
  expect(destination.lines()).toMatchObject([
    {
      level: 40,
      msg: 'ours',
      scope: 'child',
      trace_flags: '01',
      attributes: { user: 'b' },
      data: { level: 1, msg: 'theirs' },
      err: { type: 'TypeError', message: 'bad' },
    },
  ]);
});

test('for any text and data, a line says what pino would say of the same message', async () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.string(),
    fc.constantFrom('\ud800', 'é\u009b', '"\\', '__proto__', 'toJSON'),
  );
  const data = fc.oneof(
    fc.anything({ withBigInt: true, withMap: true, withDate: true }),
    fc.dictionary(text, fc.oneof(text, fc.double(), fc.integer(), fc.boolean())),
  );
  const property = fc.asyncProperty(text, text, data, async (message, code, value) => {
    const [ours, theirs, collector] = [memory(), memory(), collectorSink()];
    const sinks = [loggerSink({ destination: ours }), loggerSink({ logger: pino({ base: null }, theirs) }), collector];
    await runScope({ name: `n${code}`, sinks, carrier }, () =>
      CurrentScope.pushMessage({ text: message, code, data: value }),
    );
    expect(ours.lines()).toEqual(theirs.lines());
    expect(JSON.stringify(ours.lines()[0].data)).toBe(JSON.stringify(collector.messages[0].data));
    // biome-ignore lint/suspicious/noControlCharactersInRegex: their absence is the point
    expect(ours.text().slice(0, -1)).not.toMatch(/[\u0000-\u001f\u007f-\u009f\u2028\u2029]|\p{Surrogate}/u);
  });
  await fc.assert(property, { seed: 7, numRuns: 500 });
});

test('numbers are written as JSON writes them', async () => {
  const destination = memory();
  const numbers = [
    0,
    -0,
    -1,
    0.5,
    1e21,
    2 ** 30 - 1,
    2 ** 30,
    2 ** 53,
    ...range(12).flatMap((n) => [10 ** n - 1, 10 ** n]),
  ];
  await runScope({ sinks: [loggerSink({ destination })] }, () => CurrentScope.info('n', { ...numbers }));
  expect(destination.text()).toContain(JSON.stringify({ ...numbers }));
});

test('a sink that spoils the data costs that line at most, and never tears another', async () => {
  const destination = memory();
  const spoil = ({ text, data }) => data && Object.assign(data, { added: text === 'cycle' ? data : undefined });
  await runScope({ name: 'job', sinks: [spoil, loggerSink({ destination })] }, () => {
    for (const text of ['cycle', 'undefined']) CurrentScope.info(text, {});
    CurrentScope.info('last');
  });
  await flush();
  expect(destination.lines()).toMatchObject(['undefined', 'last'].map((msg) => ({ msg, scope: 'job' })));
  expect(countOf('sink-failed')).toBe(1);
});

describe('dense lines', () => {
  /** Pushes them while both clocks stand still, since a pause of the machine would cut a batch short. */
  function pushAtOnce(count) {
    vi.useFakeTimers({ toFake: ['Date'] });
    const now = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
    const destination = memory();
    try {
      configure({ sinks: [loggerSink({ destination })] });
      for (const n of range(count)) CurrentScope.info(`${n}`, { padding: 'x'.repeat(100) });
    } finally {
      now.mockRestore();
      onTestFinished(() => vi.useRealTimers());
    }
    return destination;
  }

  test('are batched after a burst: by size at once, and the rest by time', async () => {
    const destination = pushAtOnce(2000);
    const [burst, batches] = [destination.writes.slice(0, 500), destination.writes.slice(500)];
    expect(burst.map((text) => parseLines(text).length)).toEqual(Array(500).fill(1));
    expect(batches.map(({ length }) => Math.floor(length / 1024))).toEqual([64, 64, 64]);
    expect(destination.msgs().length).toBeLessThan(2000);
    await expect.poll(destination.msgs).toEqual(range(2000).map(String));
  });

  test('are taken along by a later line, when synchronous work keeps the timer from firing', () => {
    const destination = pushAtOnce(510);
    expect(destination.msgs()).toHaveLength(500);
    vi.setSystemTime(Date.now() + 20);
    CurrentScope.info('510');
    expect(destination.msgs()).toEqual(range(511).map(String));
  });
});

test('long and wide characters survive the edges of a batch', async () => {
  const path = join(tempFolder(), 'app.log');
  const sent = range(300).map((n) => '😀é中'.repeat(n * 6));
  await runScope({ sinks: [loggerSink({ destination: path })] }, () =>
    sent.map((text) => CurrentScope.info(text, Array(8).fill(text))),
  );
  expect(readLog(path).map(({ msg }) => msg)).toEqual(sent);
});

test('a path is appended to, and followed when the file is rotated', async () => {
  const path = join(tempFolder(), 'app.log');
  const sinks = [loggerSink({ destination: path })];
  for (const text of ['a', 'b', 'c']) {
    if (text === 'c') renameSync(path, `${path}.1`);
    await runScope({ sinks }, () => CurrentScope.info(text));
  }
  expect([readLog(`${path}.1`).length, readLog(path).length]).toEqual([2, 1]);
});

test('a scope waits for a slow stream', async () => {
  let text = '';
  const destination = new Writable({ write: (chunk, _, done) => sleep(10).then(() => done(void (text += chunk))) });
  await runScope({ sinks: [loggerSink({ destination })] }, () => range(1000).map((n) => CurrentScope.info(`${n}`)));
  expect(parseLines(text)).toHaveLength(1000);
});

test('a stream that fails, and a closed sink, count their losses', async () => {
  const sink = loggerSink({ destination: new Writable({ write: (_chunk, _, done) => done(new Error('broken')) }) });
  await runScope({ sinks: [sink] }, () => range(3).map((n) => CurrentScope.info(`${n}`)));
  await sink.close();
  await runScope({ sinks: [sink] }, () => CurrentScope.info('after'));
  await flush();
  expect([sink.dropped, countOf('dropped')]).toEqual([4, 4]);
});

test('bad options throw', () => {
  expect(() => loggerSink({ destination: join(tempFolder(), 'no/such.log') })).toThrow(/cannot write.*ENOENT/);
  expect(() => loggerSink({ hold: true })).toThrow(/hold must be/);
  expect(() => loggerSink({ logger: console })).toThrow(/a pino logger/);
  expect(() => loggerSink({ logger: pino(), destination: 'x' })).toThrow(/not both/);
});

describe("hold: 'end'", () => {
  test("keeps each request's lines together, with their push time and their data as it was", async () => {
    const destination = memory();
    configure({ sinks: [loggerSink({ destination, hold: 'end' })] });
    const [a, b, data] = [gate(), gate(), { n: 1 }];
    const request = (name, go) =>
      runScope({ name, independent: true }, async () => {
        await runScope('step', () => CurrentScope.info(`${name}1`, data));
        await go;
        CurrentScope.info(`${name}2`);
      });
    await runScope('server', async () => {
      const requests = [request('a', a), request('b', b)];
      data.n = 2;
      await sleep(150);
      expect(destination.writes).toEqual([]);
      b.open();
      await requests[1];
      a.open();
      await requests[0];
    });
    await flush();
    const lines = destination.lines();
    expect([destination.msgs(), lines[0].data, lines[0].time < lines[1].time]).toEqual([
      ['b1', 'b2', 'a1', 'a2'],
      { n: 1 },
      true,
    ]);
  });

  test('writes early at its bound, and loses nothing', async () => {
    const destination = memory();
    await runScope({ sinks: [loggerSink({ destination, hold: 'end' })] }, () => {
      for (const n of range(5000)) CurrentScope.info(`${n}`);
      expect(destination.lines().length).toBeGreaterThan(3000);
    });
    expect(destination.msgs()).toEqual(range(5000).map(String));
  });
});

describe("hold: 'error'", () => {
  test('a step that outlives its parent and then fails has its lines written', async () => {
    const [destination, go] = [memory(), gate()];
    const step = () => go.then(() => CurrentScope.debug('detail') ?? null.x);
    const { pending } = await runScope({ sinks: [loggerSink({ destination, hold: 'error' })] }, () => ({
      pending: runScope('step', step),
    }));
    go.open();
    await expect(pending).rejects.toThrow();
    await flush();
    expect(destination.msgs()).toEqual(['detail', 'step failed']);
  });

  async function logged(ending, count = 1) {
    const destination = memory();
    const job = async () => {
      await runScope('step', () => range(count).map((n) => CurrentScope.debug(`detail ${n}`)));
      CurrentScope.info('normal');
      await ending();
    };
    await runScope({ name: 'job', sinks: [loggerSink({ destination, hold: 'error' })] }, job).catch(() => {});
    return destination.msgs();
  }

  test('writes the detail only on a failure or an error', async () => {
    expect(await logged(() => {})).toEqual(['normal']);
    expect(await logged(() => null.x)).toEqual(['normal', 'detail 0', 'job failed']);
    expect(await logged(() => CurrentScope.error('bad') ?? CurrentScope.debug('after'))).toEqual([
      'normal',
      'detail 0',
      'bad',
      'after',
    ]);
  });

  test("one request's error does not release another's detail", async () => {
    expect(await logged(() => runScope({ independent: true }, () => CurrentScope.error('other')))).toEqual([
      'normal',
      'other',
    ]);
  });

  test('keeps the newest lines, and counts the rest if they were wanted', async () => {
    await logged(() => {}, 1500);
    expect(countOf('dropped')).toBe(0);
    expect((await logged(() => null.x, 1500))[1]).toBe('detail 500');
    expect(countOf('dropped')).toBe(500);
  });
});

describe("the user's own logger", () => {
  test('keeps its bindings, redaction and formats, with no key twice', async () => {
    const stream = memory();
    const logger = pino(
      { level: 'warn', redact: ['data.card'], messageKey: 'message', base: { scope: 'theirs' } },
      stream,
    );
    await runScope({ sinks: [loggerSink({ logger })] }, () =>
      CurrentScope.pushMessage({ text: '100%s', level: 'info', data: { card: 1 }, error: new RangeError('r') }),
    );
    expect(stream.lines()).toMatchObject([
      { message: '100%s', scope: 'theirs', data: { card: '[Redacted]' }, err: { type: 'RangeError' } },
    ]);
    expect(topKeys(stream.text())).toEqual([...new Set(topKeys(stream.text()))]);
  });

  test.for([
    ['epochTime', 1e12],
    ['unixTime', 1e9],
    ['isoTime', '2001-09-09T01:46:40.000Z'],
  ])('stamps a held line with its push time as %s', async ([format, time]) => {
    vi.useFakeTimers({ now: 1e12, toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const stream = memory();
    const logger = pino({ timestamp: pino.stdTimeFunctions[format] }, stream);
    await runScope(
      { sinks: [loggerSink({ logger, hold: 'end' })] },
      () => CurrentScope.info('x') ?? vi.setSystemTime(2e12),
    );
    expect([stream.lines()[0].time, stream.text().match(/"time"/g).length]).toEqual([time, 1]);
  });

  test('is flushed when the scope ends', async () => {
    const path = join(tempFolder(), 'app.log');
    const logger = pino(pino.destination({ dest: path, sync: false, minLength: 4096 }));
    await runScope({ sinks: [loggerSink({ logger })] }, () => CurrentScope.info('buffered'));
    expect(readFileSync(path, 'utf8')).toContain('buffered');
  });
});

test('two easy slips are named', () => {
  expect(() => loggerSink(pino())).toThrow('pass a pino logger as { logger }');
  configure({ sinks: [loggerSink] });
  CurrentScope.info('Hello');
  expect(problems[0].message).toContain('call it: loggerSink()');
});
