import { createServer } from 'node:http';
import express from 'express';
import fc from 'fast-check';
import Fastify from 'fastify';
import pino from 'pino';
import pinoHttp from 'pino-http';
import { prettyFactory } from 'pino-pretty';
import { CurrentScope, configure, flush, runScope, runScopeSync } from 'scopebus';
import { scopePlugin } from 'scopebus/fastify';
import { scopeMiddleware } from 'scopebus/http';
import { loggerSink } from 'scopebus/logger';
import { describe, expect, test } from 'vitest';
import { parseLines, range } from '../../support/basics.js';
import { pages } from '../../support/docs.js';
import { listen } from '../../support/net.js';

function logTo(options, pinoOptions) {
  let text = '';
  const destination = { write: (lines) => (text += lines) };
  const sink = loggerSink({
    ...(pinoOptions ? { logger: pino(pinoOptions, destination) } : { destination }),
    ...options,
  });
  configure({ sinks: [sink] });
  return { text: () => flush().then(() => text), lines: () => flush().then(() => parseLines(text)) };
}

/** Counts a repeated key twice, which JSON.parse would hide. */
function topKeys(line) {
  let depth = 0;
  return line.match(/"(?:\\.|[^"\\])*":?|[{}[\]]/g).filter((token) => {
    if (token.length === 1) depth += '{['.includes(token) ? 1 : -1;
    return depth === 1 && token.endsWith('":');
  });
}

describe.for([
  ['our encoder', undefined],
  ["the user's pino", { base: { pid: 1, hostname: 'box' } }],
])('through %s', ([, pinoOptions]) => {
  test('flat lifts attributes and data, and base is on every line', async () => {
    const log = logTo({ flat: true, base: { service: 'shop' } }, pinoOptions);
    runScopeSync({ name: 'job', attributes: { userId: 7, sku: 'outer' } }, () => {
      CurrentScope.warn('Used twice', { sku: 'A-1', level: 'high', service: 'theirs', trace_id: 'forged' });
      CurrentScope.info('A list', [1]);
    });
    const [first, second] = await log.lines();
    expect(first).toMatchObject({ level: 40, service: 'shop', userId: 7, sku: 'A-1' });
    expect([first.data, first.attributes, first.trace_id]).toEqual([
      { level: 'high', service: 'theirs', trace_id: 'forged' },
      { sku: 'outer' },
      undefined,
    ]);
    expect(second).toMatchObject({ service: 'shop', userId: 7, sku: 'outer', data: [1] });
  });

  test("whatever the keys, none comes twice, ours win, and no user's value is lost", async () => {
    const key = fc.constantFrom(
      ...'level time msg code scope scope_id trace_id attributes data err late source pid hostname service a b 1 constructor toString __proto__'.split(
        ' ',
      ),
    );
    const fields = (prefix) =>
      fc.uniqueArray(key).map((keys) => Object.fromEntries(keys.map((name) => [name, `${prefix}.${name}`])));
    await fc.assert(
      fc.asyncProperty(fields('attribute'), fields('datum'), async (attributes, data) => {
        const log = logTo({ flat: true, base: { service: 'shop' } }, pinoOptions);
        runScopeSync({ name: 'job', attributes }, () =>
          CurrentScope.pushMessage({ text: 'Hello', code: 'ours', data }),
        );
        const text = await log.text();
        expect(topKeys(text)).toEqual([...new Set(topKeys(text))]);
        expect(JSON.parse(text)).toMatchObject({
          level: 30,
          msg: 'Hello',
          code: 'ours',
          scope: 'job',
          service: 'shop',
          ...pinoOptions?.base,
        });
        for (const value of [attributes, data].flatMap(Object.values)) expect(text).toContain(`"${value}"`);
      }),
      { seed: 13, numRuns: 150 },
    );
  });

  test('base alone leaves the rest where it was', async () => {
    const log = logTo({ base: { service: 'shop' } }, pinoOptions);
    runScopeSync({ attributes: { a: 1 } }, () => CurrentScope.info('Hello', { b: 2 }));
    expect(await log.lines()).toMatchObject([{ service: 'shop', attributes: { a: 1 }, data: { b: 2 } }]);
  });
});

test("with flat, a user's pino serializes and formats each field once, and its renamed keys stay its own", async () => {
  const log = logTo(
    { flat: true },
    {
      messageKey: 'message',
      redact: ['password'],
      serializers: { user: ({ id }) => `user ${id}` },
      formatters: {
        level: (severity) => ({ severity }),
        log: (fields) => ({ ...fields, ...(fields.cents && { cents: fields.cents * 100 }), region: 'eu' }),
      },
    },
  );
  CurrentScope.info('Paid', {
    user: { id: 7, card: 'SECRET' },
    password: 'SECRET',
    cents: 2,
    message: 'theirs',
    severity: 'low',
  });
  expect(await log.lines()).toMatchObject([
    {
      severity: 'info',
      message: 'Paid',
      user: 'user 7',
      password: '[Redacted]',
      cents: 200,
      region: 'eu',
      data: { message: 'theirs', severity: 'low' },
    },
  ]);
});

test.for([{}, { hold: 'end' }, { immediate: true }])(
  'summary writes one last line for each unit of work, with %j',
  async (options) => {
    const log = logTo({ summary: true, ...options });
    await runScope('import', async () => {
      for (const n of range(3)) await runScope('row', () => runScope('inner', () => CurrentScope.warn(`${n}`)));
      await runScope({ name: 'aside', independent: true }, () => null.x).catch(() => {});
      CurrentScope.setAttributes({ userId: 7 });
    });
    const lines = await log.lines();
    const duration = expect.any(Number);
    expect(
      lines.filter(({ code }) => code === 'scope.ended').map(({ level, msg, data }) => [level, msg, data]),
    ).toEqual([
      [50, 'aside ended', { outcome: 'failed', duration, counts: { error: 1 } }],
      [
        30,
        'import ended',
        { outcome: 'succeeded', duration, counts: { warn: 3 }, steps: [{ name: 'row', count: 3, duration }] },
      ],
    ]);
    expect(lines.at(-1)).toMatchObject({ msg: 'import ended', attributes: { userId: 7 } });
  },
);

test('a summary names twenty steps, and follows the level', async () => {
  const log = logTo({ summary: true });
  runScopeSync('job', () => range(30).map((n) => runScopeSync(`step ${n}`, () => {})));
  runScopeSync({ level: 'warn' }, () => {});
  const lines = await log.lines();
  expect([lines.length, lines[0].data.steps.length, lines[0].data.steps.at(-1)]).toMatchObject([
    1,
    21,
    { name: '(other)', count: 10 },
  ]);
});

test('each sink sums up units that overlap, with the steps that a carrier brings', async () => {
  const log = logTo({ summary: true });
  const others = [];
  const sinks = [loggerSink({ summary: true, destination: { write: (text) => others.push(...parseLines(text)) } })];
  const jobs = [];
  const open = (name) => {
    const ended = runScope({ name, independent: true }, (scope) => new Promise((end) => jobs.push({ scope, end })));
    jobs.at(-1).ended = ended;
  };
  await runScope({ name: 'outer', sinks }, async () => {
    const step = (number) =>
      runScopeSync({ name: 'step', carrier: jobs[number].scope.carrier(), independent: false }, (scope) =>
        scope.warn('Late'),
      );
    const end = (number) => jobs[number].end() ?? jobs[number].ended;
    for (const name of ['a', 'b', 'c']) open(name);
    await end(0);
    step(2);
    open('d');
    for (const number of [3, 0, 2]) step(number);
    for (const number of [2, 1, 3]) await end(number);
  });
  for (const lines of [await log.lines(), others])
    expect(
      lines.filter(({ code }) => code).map(({ scope, data }) => [scope, data.counts.warn, data.steps?.[0].count]),
    ).toEqual([
      ['a', undefined, undefined],
      ['c', 2, 2],
      ['b', undefined, undefined],
      ['d', 1, 1],
      ['outer', undefined, undefined],
    ]);
});

test("a request's summary has its method, route and status, and pino-pretty reads it", async () => {
  const log = logTo({ summary: true, flat: true });
  const app = Fastify();
  await app.register(scopePlugin);
  app.get('/orders/:id', (_, reply) => CurrentScope.info('Found', { orderId: 7 }) ?? reply.code(201).send('ok'));
  await fetch(`${await app.listen({ host: '127.0.0.1', port: 0 })}/orders/7?token=SECRET`).finally(() => app.close());
  expect((await log.lines())[1]).toMatchObject({
    code: 'scope.ended',
    method: 'GET',
    route: '/orders/:id',
    status: 201,
    counts: { info: 1 },
  });
  const pretty = (await log.text())
    .trim()
    .split('\n')
    .map(prettyFactory({ colorize: false }))
    .join('');
  expect(pretty).toMatch(
    /INFO: Found\n.*^ {4}orderId: 7$.*INFO: GET \/orders\/7 ended\n.*^ {4}route: "\/orders\/:id"$/ms,
  );
});

test("the docs' table sets real lines side by side", async () => {
  const log = logTo({ summary: true, flat: true });
  let theirs;
  const app = express().use(scopeMiddleware(), pinoHttp({}, { write: (line) => (theirs = JSON.parse(line)) }));
  const port = await listen(
    createServer(app.get('/orders/:id', (_, response) => runScopeSync('send', () => response.send('ok')))),
  );
  await fetch(`http://127.0.0.1:${port}/orders/7`, {
    headers: { traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01' },
  });
  await expect.poll(log.lines).toHaveLength(1);
  const rows = [
    ...pages
      .get('docs/guides/logger.md')
      .split('| What | pino-http')[1]
      .split('\n\n')[0]
      .matchAll(/^\|.*?\|(.*?)\|(.*?)\|$/gm),
  ];
  const missing = (line, cell) =>
    [...cell.matchAll(/(?:^ |, )`([\w.]+)`/g)].filter(
      ([, path]) => path.split('.').reduce((value, key) => value?.[key], line) === undefined,
    );
  const [ours] = await log.lines();
  expect([
    rows.length > 10,
    rows.flatMap(([, left, right]) => [...missing(theirs, left), ...missing(ours, right)]),
  ]).toEqual([true, []]);
});

test.for([
  [{ base: { level: 1 } }, /each key of base must be/],
  [{ base: 'shop' }, /base must be an object/],
  [{ flat: 1 }, /flat must be/],
  [{ summary: 'yes' }, /summary must be/],
])('bad options throw (%#)', ([options, message]) => {
  expect(() => loggerSink(options)).toThrow(message);
});
