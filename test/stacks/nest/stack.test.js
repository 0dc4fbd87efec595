import { beforeAll, describe, expect, test } from 'vitest';
import { expectShutdown } from '../../support/shutdown.js';
import { installedApp, runAsUser } from '../../support/stack.js';

const app = installedApp(import.meta.url);
const tsc = (...args) => runAsUser(app.cwd, 'node', 'node_modules/typescript/bin/tsc', ...args);
beforeAll(() => tsc('-p', 'tsconfig.build.json'), 120_000);

const jsonLines = (text) => (text.match(/^\{.*$/gm) ?? []).map((line) => JSON.parse(line));

async function stages(platform, mode) {
  const { code, stdout, stderr } = await app.run('node', ['dist/stages.js', platform, mode]);
  expect(code, stderr).toBe(0);
  const [printed, result] = stdout.split('\nRESULT ');
  return { printed: printed + stderr, ...JSON.parse(result) };
}

describe.for(['express', 'fastify'])('on %s', { timeout: 60_000 }, (platform) => {
  test('SIGTERM lets a watched job finish, and the process exits', async () => {
    expect(await expectShutdown(app.start('node', ['dist/live.js', platform]), ['websocket'])).toBe('SIGTERM');
  });

  test('every stage runs in the scope, which has the real exception, and responses stay the same', async () => {
    const [scoped, plain] = await Promise.all([stages(platform, 'sink'), stages(platform, 'without')]);
    expect(scoped.responses).toEqual(plain.responses);
    const of = (name) => scoped.messages.filter(({ scope }) => scope.name === name);
    expect(
      of('POST /api/all')
        .map(({ text }) => text)
        .slice(0, 6),
    ).toEqual(['main', 'middleware', 'guard', 'interceptor', 'pipe', 'handler true']);
    for (const stage of ['handler', 'guard', 'middleware'])
      expect(of(`GET /api/${stage}`)).toMatchObject([{ code: 'scope.failed', error: { message: `${stage} broke` } }]);
    expect(of('GET /api/filtered')).toMatchObject([{ text: 'filter' }, { error: { message: 'filtered broke' } }]);
    expect(of('GET /api/forbidden')).toEqual([]);
    expect(of('GET /api/large')).toMatchObject([{ text: 'Too large', data: { context: 'ExceptionsHandler' } }]);
    expect(of('GET /api/logs')).toMatchObject([
      { level: 'debug', text: 'lazy', data: { context: 'Stages' }, internal: true },
      { level: 'warn', text: 'static', data: { context: 'Given' } },
      { level: 'error', text: 'with a stack', error: { name: 'RangeError', message: 'inner' } },
      { level: 'fatal', text: 'object' },
      { level: 'info', text: 'Saved', data: { context: 'Stages', params: [{ order: 7 }] } },
      { level: 'error', text: 'Not saved', error: { message: 'field' } },
    ]);
    expect(JSON.stringify(scoped.messages)).not.toContain('hunter2');
    expect(scoped.ends).toHaveLength(scoped.responses.length);
    expect(scoped.ends.slice(-2)).toEqual(['GET /api/missing succeeded', 'GET /outside succeeded']);
    expect(scoped.printed).toContain('successfully started');
    expect(scoped.printed).not.toMatch(/\[Stages\]|broke/);
  });

  test.for(['no-sink', 'no-logger'])("with %s, Nest's output stays", async (mode) => {
    const { printed } = await stages(platform, mode);
    for (const text of ['[Stages] interceptor', 'handler broke', 'hunter2']) expect(printed).toContain(text);
  });
});

test("the docs' app logs to the request's scope", { timeout: 60_000 }, async () => {
  const server = app.start('node', ['dist/main.js'], { env: { PORT: '0' } });
  const [, url] = await server.printed(/Listening on (\S+)/);
  expect(await (await fetch(url)).text()).toBe('Hello World!');
  await server.printed(/^\{.*GET \/.*Greeted|^\{.*Greeted.*GET \//m);
});

test('cron handlers get scopes in either order, and a failure is logged once', { timeout: 60_000 }, async () => {
  for (const mode of ['sink', 'no-sink']) {
    const { stdout, stderr } = await app.run('node', ['dist/jobs.js', mode]);
    const lines = jsonLines(stdout).map((line) => JSON.stringify(line));
    expect(lines).toEqual(
      mode === 'sink' ? [expect.stringContaining('Reports.send'), expect.stringContaining('clean-up failed')] : [],
    );
    expect(stdout.match(/Sending the reports/g)).toHaveLength(1);
    expect(stderr.includes('The disk is gone')).toBe(mode === 'no-sink');
  }
});

test('Scoped is a standard decorator too', { timeout: 60_000 }, async () => {
  await tsc(
    'standard.ts',
    '--strict',
    '--skipLibCheck',
    '--target',
    'es2022',
    '--module',
    'nodenext',
    '--types',
    'node',
  );
  expect((await app.run('node', ['standard.js'])).stdout).toBe('3 1\nSums.add 2\n');
});

test('the generated Jest set-up passes', { timeout: 120_000 }, async () => {
  const { code, stderr } = await app.run('jest', ['--runInBand']);
  expect(code, stderr).toBe(0);
});

test.for(['none', '1', '2000'])('shutdown hooks that log %s line(s) end in SIGTERM', async (lines) => {
  const { signal, stdout, stderr } = await app.run('node', ['shutdown.cjs', lines]);
  expect([signal, jsonLines(stdout).length], stderr).toEqual(['SIGTERM', Number(lines) || 0]);
});
