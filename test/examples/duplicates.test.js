import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { collect, runScope } from 'scopebus';
import { test } from 'scopebus/vitest';
import { describe, expect, onTestFinished } from 'vitest';
import { Duplicate, Empty, findDuplicates, Unreadable } from '../../build/duplicates/job.js';
import { needs, parseLines, recorder, tempFolder } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { start } from '../support/child.js';
import { watch } from '../support/live.js';
import { freePort } from '../support/net.js';
import { startReceiver } from '../support/otlp.js';
import { startPostgres } from '../support/postgres.js';

function sampleFolder() {
  const folder = tempFolder();
  mkdirSync(join(folder, 'sub'));
  const files = {
    'a.txt': 'same',
    'sub/b.txt': 'same',
    'c.txt': 'size',
    'd.txt': 'unique',
    'empty-1': '',
    'empty-2': '',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  symlinkSync(folder, join(folder, 'loop'));
  return folder;
}

const startExample = (args, env) => start(process.execPath, ['scripts/start.js', ...args], { env });

// The third caller: a test.
test('the job finds duplicates, and says so', async ({ messages }) => {
  expect(await findDuplicates(sampleFolder())).toEqual([{ paths: ['a.txt', 'sub/b.txt'], bytes: 4 }]);
  expect(messages).toHaveMessagesInOrder([
    'Listed 6 files',
    Empty({ path: 'empty-1' }),
    { level: 'debug', text: 'Hashed c.txt' },
    Duplicate,
    /^Found 1 set/,
  ]);
  expect(messages).toHaveNoMessageAtOrAbove('error');
});

test('the job says what it is reading, and counts', async () => {
  const { activity, counters } = await collect(() => findDuplicates(sampleFolder()));
  expect([activity, counters]).toEqual(['Reading sub/b.txt', { files: 6, compared: 3, copies: 1 }]);
});

test('a file that cannot be read is a warning, and progress only rises, to the end', async ({ messages }) => {
  const folder = sampleFolder();
  const sink = recorder();
  const vanish = ({ text }) => text.includes('share their size') && rmSync(join(folder, 'c.txt'));
  await runScope({ name: 'top', sinks: [sink, vanish] }, () => findDuplicates(folder));
  expect(messages).toHaveMessage(Unreadable({ path: 'c.txt', reason: 'ENOENT' }));
  const fractions = sink.progress.filter(({ name }) => name === 'top').map(({ fraction }) => fraction);
  expect([fractions, fractions.at(-1)]).toEqual([fractions.toSorted(), 1]);
});

test('--service prints pino lines and exits; --terminal prints text', async () => {
  const folder = sampleFolder();
  const service = await startExample(['--service', folder]).ended;
  expect(service.code).toBe(0);
  expect(parseLines(service.stdout)).toContainEqual(
    expect.objectContaining({ level: 40, code: 'duplicate', msg: 'a.txt is the same as sub/b.txt' }),
  );
  expect((await startExample(['--terminal', '--verbose', folder]).ended).stdout).toMatch(
    /debug Hashed a.txt[\s\S]*Find duplicates: succeeded/,
  );
});

test('--service lines carry one trace id, and nothing is exported without an endpoint', async () => {
  const spy = join(tempFolder(), 'spy.cjs');
  writeFileSync(spy, "require('node:net').Socket.prototype.connect = () => process.exit(9);");
  const unset = Object.keys(process.env).filter((name) => name.startsWith('OTEL_'));
  const env = { ...Object.fromEntries(unset.map((name) => [name, undefined])), NODE_OPTIONS: `--require "${spy}"` };
  const { code, stdout, stderr } = await startExample(['--service', sampleFolder()], env).ended;
  expect([code, stderr]).toEqual([0, '']);
  expect([...new Set(parseLines(stdout).map((line) => line.trace_id))]).toEqual([
    expect.stringMatching(/^[\da-f]{32}$/),
  ]);
});

test('with an endpoint, spans and log records arrive under the trace id of the lines', async () => {
  const { spans, logs, env } = await startReceiver();
  const { stdout } = await startExample(['--service', sampleFolder()], env).ended;
  const [{ trace_id: traceId }] = parseLines(stdout);
  expect(spans).toContainEqual(expect.objectContaining({ name: 'Find duplicates', traceId }));
  expect(logs).toContainEqual(
    expect.objectContaining({ body: { stringValue: 'Listed 6 files in 2 folders' }, traceId }),
  );
});

test('the server delivers over HTTP too, and exports its last spans when it is stopped', async () => {
  const { spans, env } = await startReceiver();
  const { child, printed, ended } = startExample([sampleFolder()], { ...env, PORT: '0' });
  const [address] = await printed(/http:\S+/);
  const { token } = await (await fetch(`${address}runs`, { method: 'POST' })).json();
  const { result, traceId } = await watch(`${address}scopebus`, token, { transport: 'http' }).done;
  expect(result).toEqual({ sets: 1, files: 2, wastedBytes: 4 });
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ signal: 'SIGINT' });
  expect(spans).toContainEqual(expect.objectContaining({ name: 'Find duplicates', traceId }));
});

test.for([
  [['--service', 'no-such-folder'], {}, /no-such-folder is not a folder/],
  [['--servce'], {}, /Unknown option '--servce'/],
  [['--postgres', 'nonsense'], {}, /url must be an address that starts with postgres:/],
  [['--postgres', 'nonsense', '--service'], {}, /does not go with --service/],
  [[], { PORT: 'http' }, /PORT must be a number/],
])('bad input gets a clear error (%#)', async ([args, env, message]) => {
  expect(await startExample(args, env).ended).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

test('another site cannot start the job', async () => {
  const [address] = await startExample([sampleFolder()], { PORT: '0' }).printed(/http:\S+/);
  expect((await fetch(`${address}runs`, { method: 'POST', headers: { origin: 'https://other.example' } })).status).toBe(
    403,
  );
});

const snapshotOf = (page) =>
  page.locator('scope-progress').evaluate(({ snapshot: { status, messages } }) => ({
    status,
    first: messages[0]?.text,
    levels: [...new Set(messages.map(({ level }) => level))],
  }));

describe.runIf(needs('chromium'))('the page', () => {
  test('shows an activity, a problem and progress before the job has ended, survives a reload, and can cancel', async () => {
    const port = await freePort();
    const [address] = await startExample([], { PORT: `${port}` }).printed(/http:\S+/);
    expect(address).toBe(`http://127.0.0.1:${port}/`);
    const { page, errors } = await openPage(address);
    await page.locator('form').getByRole('button', { name: 'Find duplicates' }).click();
    await page.waitForFunction(() => {
      const view = document.querySelector('scope-progress').shadowRoot;
      return (
        view.querySelector('[part~=activity]')?.textContent &&
        view.querySelector('[part~=problem]') &&
        view.querySelector('.status').textContent === 'Running' &&
        view.querySelector('.bar').ariaValueNow > 0
      );
    });
    await page.reload();
    await page.getByRole('button', { name: 'Cancel' }).click();
    await expect
      .poll(() => snapshotOf(page))
      .toMatchObject({ status: 'cancelled', first: expect.stringMatching(/^Listed \d+ files/) });
    expect(errors).toEqual([]);
  });

  test('lists every run beside the current one, and opens an earlier one', async () => {
    const [address] = await startExample([sampleFolder()], { PORT: '0' }).printed(/http:\S+/);
    const { page, errors } = await openPage(address);
    const list = page.locator('scope-runs');
    await list.getByText('No runs yet.').waitFor();
    await page.locator('form').getByRole('button', { name: 'Find duplicates' }).click();
    await fetch(`${address}runs?verbose`, { method: 'POST' });
    await expect.poll(() => list.getByText('Done with warnings').count()).toBe(2);
    const [current, beside] = [await page.locator('scope-progress').boundingBox(), await list.boundingBox()];
    expect([beside.y, beside.x > current.x + current.width]).toEqual([current.y, true]);
    await list.getByRole('button', { name: 'Find duplicates' }).last().click();
    await list.getByText('a.txt is the same as sub/b.txt').waitFor();
    expect([(await fetch(`${address}feed`, { headers: { origin: 'https://other.example' } })).status, errors]).toEqual([
      403,
      [],
    ]);
  });

  test('shows counters, grouped warnings and the result, and the trace id after a click', async () => {
    const { page } = await openPage((await startExample([sampleFolder()], { PORT: '0' }).printed(/http:\S+/))[0]);
    await page.locator('form').getByRole('button', { name: 'Find duplicates' }).click();
    await page.getByRole('row', { name: 'Bytes wasted 4' }).waitFor();
    const textsOf = (part) => page.locator(`scope-progress [part~=${part}]`).allTextContents();
    expect([await textsOf('counter'), await textsOf('problem')]).toEqual([
      ['6 files', '3 compared', '1 needless copy'],
      [
        expect.stringMatching(/^2 warnings\s*For example: empty-1 is empty/),
        expect.stringMatching(/^1 warning\s*a.txt is the same/),
      ],
    ]);
    await page.getByText('Steps and messages').click();
    expect(await page.locator('[part=trace]').textContent()).toMatch(/[\da-f]{32}/);
  });

  test('shows debug detail only with the verbose switch', async () => {
    const { page } = await openPage((await startExample([sampleFolder()], { PORT: '0' }).printed(/http:\S+/))[0]);
    for (const levels of [
      ['info', 'warn'],
      ['info', 'warn', 'debug'],
    ]) {
      await page.getByLabel('Verbose').setChecked(levels.includes('debug'));
      await page.locator('form').getByRole('button', { name: 'Find duplicates' }).click();
      await expect.poll(() => snapshotOf(page)).toMatchObject({ status: 'succeeded', levels });
    }
  });
});

describe.runIf(needs('chromium', 'postgres'))('with --postgres', () => {
  test('the list, and the token that the page has kept, survive a restart', async () => {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.remove());
    const env = { PORT: `${await freePort()}`, SCOPEBUS_SECRET: undefined };
    const args = ['--postgres', postgres.url, sampleFolder()];
    const first = startExample(args, env);
    const { page, errors } = await openPage((await first.printed(/http:\S+/))[0]);
    const list = page.locator('scope-runs');
    await page.locator('form').getByRole('button', { name: 'Find duplicates' }).click();
    await list.getByText('Done with warnings').waitFor();
    first.child.kill('SIGINT');
    await first.ended;
    await startExample(args, env).printed(/http:\S+/);
    await page.reload();
    await expect
      .poll(() => snapshotOf(page))
      .toMatchObject({ status: 'succeeded', first: 'Listed 6 files in 2 folders' });
    await list.getByRole('button', { name: 'Find duplicates' }).click();
    await list.getByText('a.txt is the same as sub/b.txt').waitFor();
    expect(errors).toEqual([]);
  });

  test('a database that is down gets a clear error, without its password', async () => {
    const url = `postgres://app:hunter2@127.0.0.1:${await freePort()}/app`;
    const { code, stdout, stderr } = await startExample(['--postgres', url], { PORT: '0' }).ended;
    expect([code, stderr]).toEqual([2, expect.stringMatching(/The runs cannot be read: .*ECONNREFUSED/)]);
    expect(stdout + stderr).not.toContain('hunter2');
  });
});
