import { expect } from 'vitest';
import { watch } from './live.js';

/** For an app that prints its `port`, and whose POST /imports starts a job that returns `{ rows: 3 }` after a second. */
export async function expectShutdown(app, transports = ['websocket', 'http']) {
  const [, port] = await app.printed(/port: (\d+)/);
  const address = `http://127.0.0.1:${port}`;
  const { token } = await (await fetch(`${address}/imports`, { method: 'POST' })).json();
  const watchers = transports.map((transport) => watch(`${address}/scopebus`, token, { transport }));
  await Promise.all(watchers.map(({ until }) => until(({ messages }) => messages.length > 0)));
  app.child.kill('SIGTERM');
  for (const { done } of watchers) expect(await done).toMatchObject({ status: 'succeeded', result: { rows: 3 } });
  const { code, signal, stderr } = await app.ended;
  expect(stderr).toBe('');
  return code ?? signal;
}
