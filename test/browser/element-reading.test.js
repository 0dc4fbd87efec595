import { readFileSync } from 'node:fs';
import axeCore from 'axe-core';
import { CurrentScope, runScope } from 'scopebus';
import { describe, expect, test } from 'vitest';
import { needs, range, sleep } from '../support/basics.js';
import { pageWithJob } from '../support/page-server.js';

const expectRows = (page, rows) => expect.poll(() => page.locator('.log .text').allTextContents()).toEqual(rows);
const button = (page, name) => page.getByRole('button', { name });

describe.runIf(needs('chromium'))('reading a run in <scope-progress>', () => {
  test('counts and a search filter the log, which opens, copies and downloads; the result shows', async () => {
    const { page, scope, finish, showing, textOf, errors } = await pageWithJob({
      job: { sink: { expose: ['data', 'error', 'result'] } },
      page: { permissions: ['clipboard-read', 'clipboard-write'] },
    });
    scope.info('fine (a+b)');
    scope.warn('odd\nrow', { file: '<b>Prices.csv' });
    scope.error('bad', { error: new RangeError('too far') });
    await button(page, '1 warning').click();
    scope.warn('later');
    await expectRows(page, ['odd\nrow', 'later']);
    await button(page, '1 error').click();
    await expectRows(page, ['bad']);
    await page.locator('.log summary').press('Enter');
    expect(await page.locator('.log pre').innerText()).toContain('RangeError: too far');
    await button(page, '1 error').click();
    for (const [text, rows] of Object.entries({ '(A+': ['fine (a+b)'], '.*': [], 'prices.': ['odd\nrow'] })) {
      await page.getByRole('searchbox').fill(text);
      await expectRows(page, rows);
    }
    await button(page, 'Copy').first().click();
    await button(page, 'Copied').waitFor();
    const copied = await page.evaluate(() => navigator.clipboard.readText());
    expect(copied).toMatch(/^# 1 of 4 messages\n\S+Z warn {2}odd\n {4}row\n {4}\{\n +"file": "<b>Prices.csv"/);
    const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Download').click()]);
    expect(readFileSync(await download.path(), 'utf8')).toBe(copied);
    await finish({ rows: 3 });
    await showing('Done with errors');
    expect([JSON.parse(await textOf('.result pre')), errors]).toEqual([{ rows: 3 }, []]);
  });

  test('steps stand on a time axis, and choosing one by keyboard shows what it and its descendants said', async () => {
    const { page, scope } = await pageWithJob();
    const step = (name) => runScope(name, () => CurrentScope.info(name) ?? sleep(40));
    await scope.run(async () => {
      await step('first');
      await runScope('both', () => CurrentScope.info('both') ?? Promise.all([step('a'), step('b')]));
      CurrentScope.info('end');
    });
    await expectRows(page, ['first', 'both', 'a', 'b', 'end']);
    const [first, , a, b] = await page
      .locator('.track .bar')
      .evaluateAll((bars) => bars.map((bar) => bar.getBoundingClientRect().toJSON()));
    expect([first.left < a.left, b.left < a.right]).toEqual([true, true]);
    await button(page, 'first').press('ArrowDown');
    await page.keyboard.press('Enter');
    await expectRows(page, ['both', 'a', 'b']);
    await button(page, 'Stop showing only both').click();
    await expectRows(page, ['first', 'both', 'a', 'b', 'end']);
  });

  test('labels take the plurals and numbers of the page’s language, and a malformed language does no harm', async () => {
    const { page, scope, textOf, errors } = await pageWithJob();
    for (const _ of range(10_002)) scope.warn('w');
    await page.locator('scope-progress').evaluate((view) => {
      document.documentElement.lang = 'pl_PL';
      view.labels = { warn: 'uwaga', warnings: { few: '{count} ostrzeżenia', other: '{count} ostrzeżeń' } };
    });
    await expect.poll(() => textOf('[part=warnings]')).toBe('10\u00a0002 ostrzeżenia');
    await page.locator('scope-progress').evaluate((view) => view.setAttribute('lang', '!'));
    expect([await textOf('.level'), await textOf('.count'), errors]).toEqual(['uwaga', '10,002 messages', []]);
  });

  test('the log keeps following its end when the window is resized, unless the reader has scrolled up', async () => {
    const { page, scope } = await pageWithJob();
    for (const n of range(60)) scope.info(`${n} ${'word '.repeat(20)}`);
    await expect.poll(() => page.locator('.log li').count()).toBe(60);
    const log = page.getByRole('log');
    const below = () => log.evaluate((view) => view.scrollHeight - view.clientHeight - view.scrollTop);
    for (const width of [320, 1200, 400]) {
      await page.setViewportSize({ width, height: 800 });
      await expect.poll(below).toBeLessThan(2);
    }
    expect(await button(page, 'Jump to latest').count()).toBe(0);
    await log.press('Home');
    await page.setViewportSize({ width: 320, height: 800 });
    await sleep(100);
    expect(await log.evaluate((view) => view.scrollTop)).toBe(0);
  });

  test('the full and the compact form show the activity while the job runs, and the counters', async () => {
    const { page, scope, finish } = await pageWithJob({
      body: (token) =>
        ['', 'compact'].map((form) => `<scope-progress ${form} token="${token}"></scope-progress>`).join(''),
    });
    scope.info('Began');
    scope.setActivity('Reading');
    scope.count('rows', 1200);
    const shown = () => page.locator('[part=activity], [part=counters], .compact [part=message]').allTextContents();
    await expect.poll(shown).toEqual(['Reading', '1,200 rows', 'Reading', '1,200 rows']);
    await finish();
    await expect.poll(shown).toEqual(['', '1,200 rows', 'Began', '1,200 rows']);
  });

  test('300 compact tags over HTTP show the latest message in a few nodes each, and pass axe', async () => {
    const { page, scope, finish, showing, errors } = await pageWithJob({
      body: (token) => `<scope-progress compact transport="http" token="${token}"></scope-progress>`.repeat(300),
    });
    scope.info('older');
    scope.warn('latest');
    await expect.poll(() => page.getByText('latest').count()).toBe(300);
    await finish();
    await showing('Done with warnings');
    const view = page.locator('scope-progress').first();
    expect(await view.locator('*').count()).toBe(5);
    await page.evaluate(axeCore.source);
    expect([await view.evaluate(async (tag) => (await window.axe.run(tag)).violations), errors]).toEqual([[], []]);
    await view.evaluate((tag) => tag.setAttribute('compact', 'false'));
    await expectRows(page, ['older', 'latest']);
  });
});
