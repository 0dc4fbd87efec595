import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root } from '../../support/basics.js';
import { expectCapturedRequests } from '../../support/captured-requests.js';
import { startRedis } from '../../support/redis.js';
import { installedApp } from '../../support/stack.js';

const timeout = 60_000;

describe.each(['recent', 'early', 'oldest'])('the %s versions', { timeout }, (age) => {
  const app = installedApp(import.meta.url, age);
  beforeAll(() => cpSync(new URL('programs', import.meta.url), app.cwd, { recursive: true }));

  async function resultOf(program, env) {
    const { code, stdout, stderr } = await app.run(process.execPath, [program], { env });
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  test("pino writes at the scope's level, redacts and flushes", async () => {
    expect(await resultOf('pino.js')).toMatchObject({
      problems: [],
      lines: [
        { level: 20, msg: 'charged', data: { card: '[Redacted]' } },
        { level: 50, msg: 'declined', err: { type: 'RangeError', message: 'too much' } },
      ],
    });
  });

  test('ioredis carries a run from a client to a url', async () => {
    const result = await resultOf('redis.js', { REDIS_URL: (await startRedis()).url });
    expect(result).toEqual({ status: 'succeeded', texts: ['first', 'second'], client: 'PONG' });
  });

  test('BullMQ retries within one run, and never after a cancel', async () => {
    expect(await resultOf('bullmq.js', { REDIS_URL: (await startRedis()).url })).toEqual({
      flaky: { status: 'succeeded', attempts: 3, tries: 3, namesRetry: true },
      broken: { status: 'failed', attempts: 3, tries: 3, namesRetry: true },
      cancelled: { status: 'cancelled', attempts: 1, tries: 1, namesRetry: false },
      'sound flow': { status: 'succeeded', jobs: 3 },
      'broken flow': { status: 'failed', jobs: 1 },
      ...(age === 'recent' && { aborted: { status: 'succeeded', attempts: 2, tries: 2, namesRetry: true } }),
    });
  });

  test('Fastify and Hono give each request its scope and its route', async () => {
    const { routes, ...result } = await resultOf('http.js');
    expect(result).toEqual({
      statuses: [200, 200, 500, 404, 200],
      orders: ['order of ann for ann', 'order of bob for bob', 'order of cy for cy'],
      errors: ['RangeError'],
    });
    expect(routes.sort()).toEqual([
      '/broken',
      ...(age === 'oldest' ? [] : ['/carts/:id']),
      '/orders/:id',
      '/orders/:id',
    ]);
  });

  test("the app's own OpenTelemetry SDK nests scopes with its spans", async () => {
    expect(await resultOf('own-sdk.js')).toEqual([
      { name: 'parse', parent: 'import', events: ['odd row'] },
      { name: 'query', parent: 'import', events: [] },
      { name: 'import', events: [] },
    ]);
  });

  if (age === 'oldest') return;

  test('pino, winston and the log of a Fastify request are captured', async () => {
    cpSync(join(root, 'test/adapters/capture/requests.js'), join(app.cwd, 'requests.js'));
    await expectCapturedRequests((args) => app.run(process.execPath, ['requests.js', ...args]));
  });

  test('startTelemetry exports spans and log records at a flush', async () => {
    const { spans, records } = await resultOf('telemetry.js', { OTEL_METRICS_EXPORTER: 'none' });
    const { traceId, spanId } = spans[0];
    expect(spans).toMatchObject([
      { name: 'parse', events: [{ name: 'odd row' }] },
      { name: 'import', traceId },
    ]);
    expect(records).toMatchObject([
      { body: 'odd row', severityText: 'warn', traceId, spanId, attributes: { 'scopebus.data': { row: 7 } } },
    ]);
  });

  test('React renders a run and cancels it', async () => {
    expect(await resultOf('react.js')).toEqual(['running: reading', 'cancelled: reading']);
  });

  test('the types fit', async () => {
    const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
    const { stdout } = await app.run(join(root, 'node_modules', '.bin', 'tsc'), [...flags, '--listFiles', 'types.ts']);
    expect(stdout).toContain('node_modules/scopebus/dist/types/');
    // Old packages have faults in their own declarations, which skipLibCheck would hide along with ours.
    const errors = stdout.split('\n').filter((line) => /error TS/.test(line));
    expect(errors.filter((line) => !/^node_modules\/(?!scopebus\/)/.test(line))).toEqual([]);
  });
});

describe('versions that are too old', { timeout }, () => {
  const app = installedApp(import.meta.url, 'too-old');

  test('install, and each adapter says what it needs', async () => {
    const { stdout, stderr } = await app.run(process.execPath, ['set-up.js']);
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => line.split('. Upgrade')[0]),
      stderr,
    ).toEqual([
      'loggerSink needs pino 6.13 or later, but found 6.11.3',
      'scopedProcessor needs bullmq 4 or later, but found 3.15.8',
      'redisStore needs ioredis 4 or later, but found 3.2.2',
      'scopePlugin needs fastify 3 or later, but found version 2 or earlier',
      'scopeMiddleware needs hono 3.1 or later, but found a request with no path',
      'useRun needs react 18 or later, but found 17.0.2',
      'startTelemetry needs @opentelemetry/sdk-node 0.36 or later, but found 0.35.1',
      'otelSink needs @opentelemetry/api-logs 0.38 or later, but found 0.35.1',
    ]);
  });
});
