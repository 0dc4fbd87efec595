import { expect, test } from 'vitest';
import { expectShutdown } from '../../support/shutdown.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

test('the recipe keeps errors in the scope, and Koa answers and logs as it does without', async () => {
  const server = app.start('node', ['server.js'], { env: { PORT: '0' } });
  const [, port] = await server.printed(/Listening on (\d+)/);
  const answers = [];
  for (const path of ['/', '/private', '/broken', '/unwritable']) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`);
    answers.push(`${response.status} ${await response.text()}`);
  }
  expect(answers).toEqual(['200 Hello', '403 Forbidden', '500 Internal Server Error', '500 Internal Server Error']);

  await server.printed(/unwritable failed/);
  const lines = server.output.stdout.split('\n');
  expect(lines.filter((line) => line.includes('Greeting') && line.includes('GET /'))).toHaveLength(4);
  expect(lines.filter((line) => line.includes('scope.failed'))).toEqual([
    expect.stringContaining('The database is gone'),
    expect.stringContaining('BigInt'),
  ]);
  await server.printed(/The database is gone/, 'stderr');
});

test('SIGTERM lets a watched job finish, and the process exits', async () => {
  expect(await expectShutdown(app.start('node', ['live.js']))).toBe(0);
});
