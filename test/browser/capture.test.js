import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import dotenv from 'dotenv';
import { captureConsole } from 'scopebus/capture';
import { expect, onTestFinished, test } from 'vitest';
import { needs, tempFolder } from '../support/basics.js';
import { pageWithJob } from '../support/page-server.js';

test.runIf(needs('chromium'))('what dotenv prints to the console reaches a watcher', async () => {
  const path = join(tempFolder(), '.env');
  writeFileSync(path, 'COLOUR=red\nSIZE=9\n');
  const { scope, finish, textOf } = await pageWithJob();
  onTestFinished(captureConsole({ internal: false }));
  scope.run(() => dotenv.config({ path, processEnv: {}, quiet: false }));
  expect(await textOf('[part=message]')).toMatch(/inject\w+ env \(2\)/);
  await finish();
});

test.runIf(needs('chromium'))(
  'a table keeps its columns, even in a narrow page, and a search finds coloured words',
  async () => {
    const { page, scope, finish } = await pageWithJob();
    await page.setViewportSize({ width: 420, height: 600 });
    onTestFinished(captureConsole({ internal: false }));
    scope.info('Build \x1b[32mpassed\x1b[0m');
    scope.run(() =>
      console.table([
        { file: 'illicit.txt', rows: 1 },
        { file: 'WWW-MMM-with-a-name-that-is-too-wide.csv', rows: 1200 },
      ]),
    );
    const widths = await page.locator('.log .text', { hasText: 'illicit' }).evaluate(({ firstChild }) => {
      let start = 0;
      return firstChild.data.split('\n').map((line) => {
        const range = new Range();
        range.setStart(firstChild, start);
        range.setEnd(firstChild, start + line.length);
        start += line.length + 1;
        return [...range.getClientRects()].map(({ width }) => Math.round(width));
      });
    });
    expect(widths).toEqual(Array(6).fill([widths[0][0]]));
    await page.getByRole('searchbox').fill('build passed');
    await expect.poll(() => page.locator('.log .text').allTextContents()).toEqual(['Build passed']);
    await finish();
  },
);
