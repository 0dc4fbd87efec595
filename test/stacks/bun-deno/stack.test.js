import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseLines, readLog, tempFolder } from '../../support/basics.js';
import { expectGreetings } from '../../support/greetings.js';
import { watch } from '../../support/live.js';
import { freePort } from '../../support/net.js';
import { expectShutdown } from '../../support/shutdown.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

describe.for([
  ['bun', ['--no-install']],
  ['deno', ['run', '--no-remote', '--allow-env', '--allow-read', '--allow-write', '--allow-net=127.0.0.1']],
])('on %s', ([runtime, flags]) => {
  test('scopes, switches and the cache work', async () => {
    const { stdout, stderr } = await app.run(runtime, [...flags, 'core.js']);
    expect(stderr).toBe('');
    expect(JSON.parse(stdout)).toMatchObject([
      { text: 'fr', data: { loads: 1, map: { a: 1 } } },
      { text: 'entered true' },
      { text: 'left false' },
      { text: 'step failed', error: { name: 'TypeError', message: 'Broken' } },
    ]);
  });

  test('each request logs in its own scope', async () => {
    const port = await freePort();
    await expectGreetings(port, app.start(runtime, [...flags, `${runtime}.js`], { env: { PORT: port } }));
  });

  async function startImport() {
    const [address] = await app.start(runtime, [...flags, 'serve-live.js']).printed(/http:\S+/);
    const ask = async (path, method) => (await fetch(address + path, { method })).json();
    const { token } = await ask('/imports', 'POST');
    const watcher = watch(`${address}/scopebus`, token, { transport: 'auto' });
    await watcher.until(({ messages }) => messages.length === 1);
    return { ask, watcher };
  }

  test('a watcher gets messages while the job runs, and then its result', async () => {
    const { ask, watcher } = await startImport();
    await ask('/finish', 'POST');
    const messages = [{ text: 'Started' }, { text: 'Finished' }];
    expect(await watcher.done).toMatchObject({ status: 'succeeded', messages, result: { rows: 3 } });
  });

  test('SIGTERM lets a watched job finish, and the process exits', async () => {
    expect(await expectShutdown(app.start(runtime, [...flags, 'shutdown.js']), ['http'])).toBe(0);
  });

  test('a watcher can cancel', async () => {
    const { watcher } = await startImport();
    watcher.cancel();
    expect(await watcher.done).toMatchObject({ status: 'cancelled' });
  });

  test('a watcher that leaves is noticed', async () => {
    const { ask, watcher } = await startImport();
    expect(await ask('/stats')).toMatchObject({ watchers: 1 });
    watcher.close();
    await expect.poll(() => ask('/stats')).toMatchObject({ watchers: 0 });
  });

  test('responses have the headers that they have without the middleware, and each scope ends', async () => {
    const { code, stdout, stderr } = await app.run(runtime, [...flags, 'headers.js']);
    expect(code, stderr).toBe(0);
    const [{ found }, ...scoped] = JSON.parse(stdout);
    for (const answers of scoped) expect(answers).toEqual({ found, ended: Object.keys(found).length });
  });

  test.for([
    ['end', 0],
    ['exit', 3],
    ['throw', 1],
    ['reject', 1],
  ])('no line is lost at %s', async ([ending, status]) => {
    const { code, stdout } = await app.run(runtime, [...flags, 'ending.js', ending]);
    expect([code, parseLines(stdout).length]).toEqual([status, 100]);
    const file = join(tempFolder(), 'app.log');
    await app.run(runtime, [...flags, 'ending.js', ending, file]);
    expect(readLog(file)).toHaveLength(100);
  });

  test('no line is lost at a signal, which still ends the process', async () => {
    const { code, signal, stdout } = await app.run(
      runtime,
      [...flags, '--allow-run', 'ending.js', 'signal'].filter((flag) => runtime === 'deno' || flag !== '--allow-run'),
    );
    expect([signal === 'SIGTERM' || code === 143, parseLines(stdout).length]).toEqual([true, 100]);
  });
});

test('on Deno, the core and the logger need no permission', async () => {
  const { code, stdout, stderr } = await app.run('deno', ['run', '--no-remote', '--no-prompt', 'ending.js', 'end']);
  expect([code, stderr, parseLines(stdout).length]).toEqual([0, '', 100]);
});
