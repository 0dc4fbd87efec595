import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { needs } from '../../support/basics.js';
import { openPage } from '../../support/browser.js';
import { freePort } from '../../support/net.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url, '../../../examples/next');
const SLOW = { timeout: 300_000 };
const COMPILING = { timeout: 60_000 };

async function serve(command) {
  const port = await freePort();
  const server = app.start('next', [command, '-H', '127.0.0.1', '-p', String(port)], { detached: true });
  // `next dev` serves from a child of its own, so the whole group has to go.
  onTestFinished(() => {
    try {
      process.kill(-server.child.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  });
  const address = `http://127.0.0.1:${port}/`;
  await expect.poll(async () => (await fetch(address)).status, COMPILING).toBe(200);
  const { page, errors } = await openPage(address);
  const view = page.locator('scope-progress');
  const run = () =>
    view.evaluate(({ snapshot }) => ({ ...snapshot, texts: snapshot?.messages.map(({ text }) => text) }));
  return {
    server,
    page,
    errors,
    run,
    shows: (text) => view.getByText(text).first().waitFor(COMPILING),
    reaches: (state) => expect.poll(run, COMPILING).toMatchObject(state),
    async startImport(count) {
      await page.getByLabel('Prices', { exact: true }).fill(String(count));
      await page.getByRole('button', { name: 'Start the import' }).click();
    },
  };
}

function expectEachMessageOnce({ texts }) {
  const saved = texts.filter((text) => text.startsWith('Saved'));
  expect(texts[0]).toBe('Importing 9000 prices in EUR');
  expect(saved).toEqual(saved.map((_, index) => `Saved ${10 * (index + 1)} prices`));
}

const timesLogged = ({ output }, text) => output.stdout.split(`"msg":"${text}"`).length - 1;

describe.runIf(needs('chromium'))('the Next.js example', () => {
  test('under next start, a job is live, survives a reload, cancels and gives its result', SLOW, async () => {
    const { code, stdout, stderr } = await app.run('next', ['build']);
    expect(code, stdout + stderr).toBe(0);
    expect(stdout + stderr).not.toMatch(/warning/i);
    const { server, page, errors, run, shows, reaches, startImport } = await serve('start');
    const sockets = [];
    page.on('websocket', (socket) => sockets.push(socket.url()));

    await startImport(9000);
    await shows('Importing 9000 prices in EUR');
    await page.reload();
    await shows('Saved 20 prices');
    await page.getByRole('button', { name: 'Cancel' }).click();
    await reaches({ status: 'cancelled', missed: 0 });
    expectEachMessageOnce(await run());

    await startImport(3);
    await reaches({ status: 'succeeded', result: { imported: 3 } });
    await shows(/imported/);
    await expect.poll(() => timesLogged(server, 'Importing 3 prices in EUR')).toBe(1);
    expect([errors, sockets, server.output.stderr]).toEqual([[], [], '']);

    await startImport(20);
    await shows('Importing 20 prices in EUR');
    server.child.kill('SIGTERM');
    await reaches({ status: 'succeeded', result: { imported: 20 } });
    expect(await server.ended).toMatchObject({ signal: null, stderr: '' });
  });

  test('under next dev, a run outlives an edit of its job, and the next run has the new code', SLOW, async () => {
    const { server, page, errors, run, shows, reaches, startImport } = await serve('dev');
    await startImport(9000);
    await shows('Importing 9000 prices in EUR');

    // The second edit makes Next.js load the runs and the logger again too.
    const edit = (file, change) =>
      writeFileSync(join(app.cwd, file), change(readFileSync(join(app.cwd, file), 'utf8')));
    edit('lib/job.ts', (code) => code.replace('Importing', 'Loading'));
    edit('lib/runs.ts', (code) => `${code}console.log('Loaded after the edit');\n`);
    edit('lib/currency.ts', (code) => code.replace('USD', 'GBP'));
    await expect
      .poll(() => fetch(page.url()).then(() => server.output.stdout), COMPILING)
      .toContain('Loaded after the edit');
    await shows(`Saved ${10 * ((await run()).texts.length + 1)} prices`);
    await page.reload();
    await page.getByRole('button', { name: 'Cancel' }).click();
    await reaches({ status: 'cancelled', missed: 0 });
    expectEachMessageOnce(await run());

    await startImport(3);
    await reaches({ status: 'succeeded', texts: ['Loading 3 prices in EUR'], result: { imported: 3 } });
    await expect.poll(() => timesLogged(server, 'Loading 3 prices in EUR')).toBe(1);
    expect([timesLogged(server, 'Saved 20 prices'), errors]).toEqual([1, []]);
    expect(server.output.stderr).not.toMatch(/scopebus|Error|MaxListeners/);
  });
});
