import { expect, test } from 'vitest';
import { parseLines } from '../../support/basics.js';
import { resultOf } from '../../support/child.js';
import { startReceiver } from '../../support/otlp.js';

/** Runs a job with the real SDK and every sink, and resolves to what each of them got. */
async function throughEverySink(job, { before = '', scope = '{}', otel = '{}' } = {}) {
  const { spans, logs, env } = await startReceiver();
  const result = await resultOf(
    `import { createServer } from 'node:http'; import { once } from 'node:events'; import { Writable } from 'node:stream';
    import { trace } from '@opentelemetry/api'; import { WebSocket } from 'ws';
    import { CurrentScope, collectorSink, configure, runScope } from 'scopebus';
    import { watchRun } from 'scopebus/client'; import { createLiveRuns } from 'scopebus/live'; import { loggerSink } from 'scopebus/logger';
    import { otelSink, startTelemetry } from 'scopebus/otel'; import { terminalSink } from 'scopebus/terminal';
    const problems = [];
    configure({ onError: (problem) => problems.push(problem.message) });
    ${before}
    const telemetry = startTelemetry({ serviceName: 'test' });
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const runs = createLiveRuns({ server });
    const run = await runs.open();
    const watch = watchRun({ url: 'ws://127.0.0.1:' + server.address().port + '/scopebus', token: run.token, WebSocket });
    const text = { log: '', terminal: '' };
    const into = (name) => new Writable({ write(chunk, _, done) { text[name] += chunk; done(); } });
    const collector = collectorSink();
    const sinks = [loggerSink({ destination: into('log'), hold: 'end' }), runs.sink(run.id, { expose: ['data', 'error'] }), collector,
      otelSink(${otel}), terminalSink({ stream: into('terminal') })];
    const value = await runScope({ name: 'job', sinks, ...${scope} }, async () => { ${job} }).catch(() => {});
    const watched = await watch.done;
    await runs.close();
    server.close();
    await telemetry.shutdown();
    console.log(JSON.stringify({ ...text, collected: collector.messages, watched, value, problems }));`,
    { env },
  );
  expect(result.problems).toEqual([]);
  return { ...result, lines: parseLines(result.log), spans, logs };
}

test('the log line, the WebSocket message, the collected message, the log record and the span share one trace id', async () => {
  const { lines, watched, collected, logs, spans } = await throughEverySink("CurrentScope.warn('hello', { n: 1 });");
  const [{ traceId, spanId, name }] = spans;
  expect([spans.length, name, traceId]).toEqual([1, 'job', expect.stringMatching(/^[0-9a-f]{32}$/)]);
  expect(lines).toMatchObject([{ msg: 'hello', trace_id: traceId, span_id: spanId, trace_flags: '01' }]);
  expect(watched).toMatchObject({ traceId, messages: [{ text: 'hello', traceId }] });
  expect(collected).toMatchObject([{ text: 'hello', traceId, spanId }]);
  expect(logs).toMatchObject([
    { body: { stringValue: 'hello' }, severityNumber: 13, traceId, spanId, timeUnixNano: `${collected[0].time}000000` },
  ]);
});

test('scopes nest as spans, a failure sets their status, and its exception is recorded once', async () => {
  const before = "await runScope('before the SDK', () => {});";
  const { spans } = await throughEverySink("await runScope({ name: 'step', attributes: { n: 1 } }, () => null.x);", {
    before,
  });
  const [step, job] = spans;
  expect(spans).toMatchObject([
    { name: 'step', parentSpanId: job.spanId, status: { code: 2 }, attributes: { n: 1, 'scopebus.outcome': 'failed' } },
    { name: 'job', traceId: step.traceId, status: { code: 2 } },
  ]);
  expect(spans.map(({ events = [] }) => events.length)).toEqual([1, 0]);
});

test('a message has the span that was active at the push, and can be an event of it', async () => {
  const job =
    "trace.getTracer('app').startActiveSpan('query', (span) => { CurrentScope.info('inside'); span.end(); }); CurrentScope.info('outside');";
  const { lines, logs, spans } = await throughEverySink(job, { otel: '{ spanEvents: true }' });
  const ids = spans.map(({ spanId }) => spanId);
  expect([lines.map((line) => line.span_id), logs.map(({ spanId }) => spanId)]).toEqual([ids, ids]);
  expect(spans.map(({ name, events }) => [name, events[0].name])).toEqual([
    ['query', 'inside'],
    ['job', 'outside'],
  ]);
});

test('awkward data breaks no sink, and its healthy fields arrive in each', async () => {
  const { lines, watched, collected, logs, terminal, value } = await throughEverySink(`
    const boom = () => { throw new Error('boom'); };
    const cycle = { name: 'loop' }; cycle.self = cycle;
    const { proxy, revoke } = Proxy.revocable({}, {}); revoke();
    let deep = {}; for (let n = 0; n < 20000; n++) deep = { deep };
    const data = { cycle, big: 10n ** 20n, map: new Map([['k', 1]]), set: new Set([1]), date: new Date(0), buffer: Buffer.from('abc'),
      nested: new Error('outer', { cause: new RangeError('inner') }), get getter() { return boom(); }, json: { toJSON: boom }, proxy,
      own: JSON.parse('{"__proto__":{"polluted":true}}'), deep, healthy: 'yes' };
    CurrentScope.info('awkward', data);
    data.healthy = 'changed after the push';
    return {}.polluted ?? 'clean';`);
  const expected = {
    cycle: { name: 'loop', self: '[circular]' },
    big: '100000000000000000000',
    map: { k: 1 },
    set: [1],
    date: '1970-01-01T00:00:00.000Z',
    buffer: '[binary: 3 bytes]',
    nested: { message: 'outer', cause: { name: 'RangeError', message: 'inner' } },
    getter: '[unreadable: boom]',
    json: '[unreadable: boom]',
    proxy: expect.stringContaining('[unreadable'),
    healthy: 'yes',
  };
  for (const { data } of [lines[0], watched.messages[0], collected[0]]) {
    expect(data).toMatchObject(expected);
    expect(JSON.stringify(data)).toMatch(/"__proto__":\{"polluted":true\}.*\[truncated: too deep\]/);
  }
  expect(logs[0].attributes['scopebus.data'].values).toContainEqual({ key: 'healthy', value: { stringValue: 'yes' } });
  expect([terminal.includes('awkward'), value]).toEqual([true, 'clean']);
});

test("a redacted key is absent from every sink and span, and the caller's objects are unchanged", async () => {
  const { value, ...received } = await throughEverySink(
    `const data = { a: { b: { c: { d: { e: { PassWord: 'hunter2' } } } } }, list: [{ password: 'hunter2' }] };
    const error = Object.assign(new Error('denied'), { password: 'hunter' + 2 });
    CurrentScope.pushMessage({ text: 'login', data, error });
    await runScope('step', () => { throw error; }).catch(() => {});
    return [data.a.b.c.d.e.PassWord, data.list[0].password, error.password];`,
    {
      before: "configure({ redact: ['password'] });",
      scope: "{ attributes: { password: 'hunter2' } }",
      otel: '{ spanEvents: true }',
    },
  );
  expect(value).toEqual(['hunter2', 'hunter2', 'hunter2']);
  expect(JSON.stringify(received)).not.toContain('hunter2');
  expect(received.log.split('\n')[0].match(/\[redacted\]/g)).toHaveLength(4);
});

test('text stays text: one line, and no terminal control', async () => {
  const text = 'a\nb\r\u001b[31m\u009b2J %s %d <b>bold</b> \ud800';
  const { log, lines, terminal, watched } = await throughEverySink(`CurrentScope.info(${JSON.stringify(text)});`);
  expect([lines.length, lines[0].msg]).toEqual([1, text]);
  // Watchers get what a terminal would show, where the return has covered the "b".
  expect(watched.messages[0].text).toBe('a\n\u009b2J %s %d <b>bold</b> \ud800');
  expect(terminal.split('\n')[0]).toBe('info  a\\nb\\u000d\\u001b[31m\\u009b2J %s %d <b>bold</b> \ufffd');
  for (const control of ['\u001b', '\u009b', '\r']) expect(log + terminal).not.toContain(control);
});

test("with pino instrumentation on, lines pushed under two spans and flushed under a third each have their own span's ids, once", async () => {
  const { env } = await startReceiver();
  const { outputs, ids } = await resultOf(
    `import { createRequire } from 'node:module'; import { trace } from '@opentelemetry/api';
    import { PinoInstrumentation } from '@opentelemetry/instrumentation-pino';
    import { CurrentScope, flush, runScope } from 'scopebus'; import { loggerSink } from 'scopebus/logger'; import { startTelemetry } from 'scopebus/otel';
    const telemetry = startTelemetry({ instrumentations: [new PinoInstrumentation()] });
    const pino = createRequire(process.cwd() + '/')('pino');
    const outputs = [[], [], []];
    const into = (lines) => ({ write: (text) => lines.push(...text.trim().split('\\n')) });
    const sinks = [loggerSink({ destination: into(outputs[0]), hold: 'end' }), loggerSink({ logger: pino({}, into(outputs[1])), hold: 'end' })];
    const under = (name, fn) => trace.getTracer('app').startActiveSpan(name, async (span) => { await fn(); span.end(); return span.spanContext().spanId; });
    const ids = await runScope({ sinks }, async () => [
      await under('one', () => CurrentScope.info('one')),
      await under('two', () => CurrentScope.info('two')),
      await under('three', () => { pino({}, into(outputs[2])).info('direct'); return flush(); }),
    ]);
    await telemetry.shutdown();
    console.log(JSON.stringify({ outputs, ids }));`,
    { env },
  );
  const idsIn = (lines) => lines.map((line) => [...line.matchAll(/"span_id":"(\w+)"/g)].map(([, id]) => id).join());
  expect(outputs.map(idsIn)).toEqual([ids.slice(0, 2), ids.slice(0, 2), ids.slice(2)]);
});

test('flush() exports spans and log records without a shutdown', async () => {
  const { spans, logs, env } = await startReceiver();
  await resultOf(
    `import { CurrentScope, configure, flush, runScope } from 'scopebus'; import { otelSink, startTelemetry } from 'scopebus/otel';
    configure({ sinks: [otelSink()], flushTimeout: 20000 });
    startTelemetry();
    await runScope('job', () => CurrentScope.info('x'));
    await flush();
    console.log(0);
    process.exit();`,
    { env },
  );
  expect([spans.length, logs.length]).toEqual([1, 1]);
});

test('every sink shows the errors inside an error', async () => {
  const { terminal, log, logs, spans } = await throughEverySink(`
    const closing = createServer((request) => request.socket.destroy()).listen(0, '127.0.0.1').unref();
    await once(closing, 'listening');
    const failed = await fetch('http://127.0.0.1:' + closing.address().port).catch((error) => error);
    const suppressed = Object.defineProperty(new Error('two faults'), 'suppressed', { value: new Error('the first') });
    throw new AggregateError([failed, suppressed, 'a string']);`);
  const [span] = spans;
  for (const shown of [terminal, log, logs, span.events, span.status])
    expect(JSON.stringify(shown)).toMatch(/fetch failed.*other side closed.*the first.*a string/);
});

test('an array of one type is an array on the span', async () => {
  const { spans } = await throughEverySink('', { scope: "{ attributes: { tags: ['a', 'b'], mixed: [1, 'a'] } }" });
  expect(spans[0].attributes).toMatchObject({
    tags: { values: [{ stringValue: 'a' }, { stringValue: 'b' }] },
    mixed: '[1,"a"]',
  });
});

test('no sink gets a secret that was planted in a random shape', async () => {
  const { lines, collected, watched, terminal, logs, spans } = await throughEverySink(
    `const { default: fc } = await import('fast-check');
    const { plantedSecrets, REDACT } = await import('./test/support/secrets.js');
    configure({ redact: REDACT });
    for (const shape of fc.sample(plantedSecrets, { seed: 11, numRuns: 100 })) {
      await runScope({ name: 'step', attributes: { shape } }, (scope) => {
        scope.info('data', { shape });
        scope.warn({ err: new Error('pino', { cause: shape }), shape }, 'fields first');
        throw new Error('thrown', { cause: shape });
      }).catch(() => {});
      await new Promise(setImmediate);
    }`,
    { otel: '{ spanEvents: true }' },
  );
  expect([lines, collected, watched.messages, logs, spans].map(({ length }) => length)).toEqual([
    300, 300, 300, 300, 101,
  ]);
  for (const [name, got] of Object.entries({ lines, collected, watched, terminal, logs, spans })) {
    const text = JSON.stringify(got);
    expect([name, text.match(/.{0,80}PLANTED/)?.[0], text.includes('VISIBLE')]).toEqual([name, undefined, true]);
  }
});

test('setAttributes reaches the span and the later lines', async () => {
  const { spans, lines } = await throughEverySink(
    "CurrentScope.info('a'); CurrentScope.setAttributes({ userId: 'ada' }); CurrentScope.info('b');",
  );
  expect([spans[0].attributes.userId, ...lines.map(({ attributes }) => attributes?.userId)]).toEqual([
    'ada',
    undefined,
    'ada',
  ]);
});
