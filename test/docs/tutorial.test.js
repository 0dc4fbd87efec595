import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { needs, root } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { start } from '../support/child.js';
import { manifest, tutorial } from '../support/docs.js';
import { freePort } from '../support/net.js';

const cwd = mkdtempSync(join(tmpdir(), 'scopebus-tutorial-'));
const [install, log, serve, check, ...untested] = tutorial.filter(({ language }) => language === 'sh');

function run({ code }, env) {
  const [program, ...args] = code.trim().split(' ');
  expect(program).toBe('node');
  return start(process.execPath, args, { cwd, env: { FORCE_COLOR: undefined, ...env } });
}

/** Without what differs from one run to the next. */
const steady = (text) => text.replace(/"time":\d+|"scope_id":"\w+"|\([\d.]+ms\)/g, (part) => part.replace(/\w+/g, '_'));

beforeAll(() => {
  // Links stand in for the slow install, which test/package does with the same packed file.
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/scopebus'));
  symlinkSync(join(root, 'node_modules/express'), join(cwd, 'node_modules/express'));
  for (const { code } of tutorial.filter(({ language }) => language === 'js'))
    writeFileSync(join(cwd, code.match(/^\/\/ (\S+)\n/)[1]), code);
});
afterAll(() => rmSync(cwd, { recursive: true, force: true }));

test('it installs this version, and has no step that is left untested', () => {
  expect(install.code).toBe(`npm init -y\nnpm install ./scopebus-${manifest.version}.tgz express\n`);
  expect([...untested, ...tutorial.filter(({ language }) => !['js', 'sh'].includes(language))]).toEqual([]);
});

test('the job writes the log that is shown', async () => {
  const { code, stdout, stderr } = await run(log).ended;
  expect([code, steady(stdout), stderr]).toEqual([0, steady(log.output), '']);
});

test.runIf(needs('chromium'))('the page shows the job, survives a reload and cancels', async () => {
  const port = await freePort();
  const server = run(serve, { PORT: port });
  await server.printed(/\n/);
  expect(server.output.stdout).toBe(serve.output.replace('3000', port));

  const address = `http://127.0.0.1:${port}/`;
  const { page, errors, textOf } = await openPage(address);
  const click = (name) => page.getByRole('button', { name }).click();
  const reaches = (status) =>
    page.waitForFunction((wanted) => document.querySelector('scope-progress')?.snapshot?.status === wanted, status);

  await click('Import prices');
  await page.locator('[part~=activity]', { hasText: /Saving [A-C]-\d/ }).waitFor();
  await reaches('succeeded');
  await page.reload();
  await page.locator('[part~=counter]', { hasText: /3\s*imported/ }).waitFor();
  const problem = page.locator('[part~=problem]', { hasText: /2.*A-1 is used twice/ });
  await problem.click();
  await problem.getByText('B-2 is used twice').waitFor();
  await expect.poll(() => textOf('[part=result]')).toMatch(/saved.*3/s);
  await server.printed(/"msg":"Saved 3 prices"/);

  await page.goto(address);
  await click('Import prices');
  await click('Cancel');
  await reaches('cancelled');
  expect([errors, server.output.stderr]).toEqual([[], '']);
});

test('the test passes', async () => {
  const { code, stdout } = await run(check).ended;
  expect(code, stdout).toBe(0);
  expect(steady(stdout)).toContain(steady(check.output));
});
