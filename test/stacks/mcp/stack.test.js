import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

describe.for([
  { sdk: 'sdk', over: 'stdio' },
  { sdk: 'sdk', over: 'http' },
  { sdk: 'server', over: 'stdio' },
  { sdk: 'server', over: 'http', pin: '2026-07-28' },
])('$sdk over $over', (stack) => {
  let client;
  beforeAll(async () => {
    client = await createRequire(`${app.cwd}/`)('./connect.js').connect(stack);
  });
  beforeEach(() => void client.seen.received.splice(0));
  afterAll(() => client?.close());

  const notifications = () =>
    client.seen.received.filter(({ method }) => method === 'notifications/progress').map(({ params }) => params);
  const ask = (name, input = {}, options = {}) =>
    client.call({ name, arguments: input }, { onprogress() {}, ...options });
  async function progressOf(name, input) {
    expect((await ask(name, input)).isError).toBeFalsy();
    return notifications().map(({ progress, total, message }) => ({ progress, total, message }));
  }
  const textsOf = async (name) => (await progressOf(name)).map(({ message }) => message);

  test('a tool gets its input, and the client its progress and result', async () => {
    const heard = [];
    const { content } = await ask('greet', { who: 'world' }, { onprogress: (update) => heard.push(update) });
    expect(content).toEqual([{ type: 'text', text: 'world' }]);
    expect(heard[0]).toEqual({ progress: 1, total: 2, message: 'Greeting world' });
    expect(notifications()).toMatchObject([heard[0], { progress: 1.000001, total: 2, message: 'Greeted world' }]);
  });

  test('with no token nothing is sent, and the log still hears the tool', async () => {
    const { content } = await client.call({ name: 'greet', arguments: { who: 'nobody' } });
    expect([content[0].text, notifications()]).toEqual(['nobody', []]);
    await expect.poll(() => client.seen.log).toContain('Greeted nobody');
  });

  test('a tool with no input shows the latest activity, or else the latest message', async () => {
    expect(await textsOf('activity')).toEqual(['Reading', 'Parsing', 'Reading', 'A message']);
  });

  test('errors are masked, and internal messages and activities stay back', async () => {
    expect(await textsOf('secrets')).toEqual(['Retrying: An error occurred']);
    await expect.poll(() => client.seen.log).toContain('hunter2 2');
  });

  test("an operator's level rules change the log, and not what the client gets", async () => {
    await ask('quiet');
    expect(await textsOf('loud')).toEqual(['For the client', 'For the client']);
    await expect.poll(() => client.seen.log.match(/For the \w+/g)).toEqual(['For the client', 'For the operator']);
  });

  test('a job with a run of its own does not reach the client', async () => {
    expect(await progressOf('job')).toEqual([{ progress: 0, message: 'Starting a job' }]);
    await expect.poll(() => client.seen.log).toContain('Only for watchers');
  });

  test('the number rises after a failed step, and never passes the total', async () => {
    expect(await progressOf('retry')).toEqual([
      { progress: 6, total: 10 },
      { progress: 6.000001, total: 10, message: 'upload failed' },
      { progress: 6.000002, total: 10, message: 'upload failed' },
      { progress: 10, total: 10, message: 'upload failed' },
      { progress: 10.000001, total: 10.000001, message: 'Tidying up' },
    ]);
  });

  test('the number rises with no total', async () => {
    const numbers = [3, 3.000001, 3.000002, 1e15, 1e15 + 100];
    expect(await progressOf('uncounted')).toEqual(numbers.map((progress) => ({ progress })));
  });

  test.for(['busy', 'blocking'])('a %s tool sends some, and at most four a second', async (name) => {
    const elapsed = Number((await ask(name)).content[0].text);
    expect(notifications().length).toBeGreaterThan(0);
    expect(notifications().length).toBeLessThanOrEqual(1 + elapsed / 250);
  });

  test('one that waits at the result is discarded, and none follows', async () => {
    await ask('hasty');
    await expect.poll(() => client.seen.log).toContain('Late');
    await sleep(400);
    expect(notifications().map(({ message }) => message)).toEqual(['First']);
    expect(client.seen.received.at(-1)).toHaveProperty('result');
  });

  test("the client's cancel aborts the signal and ends the notifications", async () => {
    const controller = new AbortController();
    const call = ask('endless', {}, { signal: controller.signal, onprogress: () => controller.abort('Enough') });
    await expect(call).rejects.toThrow('Enough');
    await expect.poll(() => client.seen.log).toContain('The endless tool was cancelled');
    expect(notifications().map(({ message }) => message)).toEqual(['Started']);
    expect(client.seen.log).not.toContain('endless failed');
  });

  test('an error is logged, and reaches the SDK as it was thrown', async () => {
    expect(await ask('broken')).toMatchObject({ isError: true, content: [{ text: 'The disk is full' }] });
    await expect.poll(() => client.seen.log).toContain('broken failed');
  });

  test('each of many calls at once gets its own progress', async () => {
    const names = Array.from({ length: 40 }, (_, index) => `caller ${index}`);
    const greet = (who) => client.call({ name: 'greet', arguments: { who }, _meta: { progressToken: who } });
    const results = await Promise.all(names.map(greet));
    expect(results.map(({ content }) => content[0].text)).toEqual(names);
    for (const who of names) {
      const own = notifications().filter(({ progressToken }) => progressToken === who);
      expect(own.map(({ message }) => message)).toEqual([`Greeting ${who}`, `Greeted ${who}`]);
    }
  });

  test('no problem was reported, and an HTTP server wrote nothing to stdout', () => {
    expect(client.seen.stdout).toBe('');
    expect(client.seen.log).not.toContain('could not be sent');
  });
});

test.for([
  [['example.js'], 'import', { file: 'a.csv' }],
  [['serve.js', 'sdk', 'stdio'], 'greet', { who: 'a.csv' }],
])('%s writes only the protocol to stdout, takes 0 as a token, and exits', async ([args, name, input]) => {
  const server = app.start('node', args);
  const send = (message) => server.child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
  const clientInfo = { name: 'test', version: '1.0.0' };
  send({ id: 1, method: 'initialize', params: { protocolVersion: '2025-11-25', capabilities: {}, clientInfo } });
  await server.printed(/"id":1/);
  send({ method: 'notifications/initialized' });
  send({ id: 2, method: 'tools/call', params: { name, arguments: input, _meta: { progressToken: 0 } } });
  await server.printed(/"id":2/);
  server.child.stdin.end();

  const { code, stdout, stderr } = await server.ended;
  const [first, ...between] = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect([code, first.id, between.pop().id]).toEqual([0, 1, 2]);
  expect(between.length).toBeGreaterThan(0);
  const params = { progressToken: 0, message: expect.stringContaining('a.csv') };
  for (const line of between) expect(line).toMatchObject({ method: 'notifications/progress', params });
  expect(stderr).toContain('a.csv');
});

test("registerTool infers a wrapped tool's input, and checks its result", async () => {
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext'];
  expect(await app.run('tsc', [...flags, 'types.ts'])).toMatchObject({ code: 0, stdout: '' });
});
