import { readFileSync } from 'node:fs';
import axeCore from 'axe-core';
import { flush, runScope } from 'scopebus';
import { describe, expect, test } from 'vitest';
import { aborted, needs, range } from '../support/basics.js';
import { pageWithJob } from '../support/page-server.js';

const openSummary = ({ inside = '', ...options } = {}) =>
  pageWithJob({
    body: (token) => `<scope-progress summary token="${token}">${inside}</scope-progress>`,
    job: { sink: { expose: ['result', 'data'] } },
    ...options,
  });
const textsOf = (page, selector) => expect.poll(() => page.locator(selector).allTextContents());
const ROWS = '[part=problem] .opener';

async function downloaded(page, action) {
  const [download] = await Promise.all([page.waitForEvent('download'), action()]);
  return readFileSync(await download.path(), 'utf8')
    .trimEnd()
    .split('\n');
}

describe.runIf(needs('chromium'))('<scope-progress summary>', () => {
  test('shows the activity, counters and time left outside any live region, and then how the job ended', async () => {
    const { page, scope, finish, showing, textOf, errors } = await openSummary();
    scope.setActivity('Reading prices.csv');
    scope.count('imported', 7654);
    scope.progress(1, 2);
    await expect.poll(() => textOf('.figures')).toMatch(/^50%Reading prices.csvabout \d+ s left$/);
    await textsOf(page, '[part=counter]').toEqual(['7,654 imported']);
    await textsOf(page, '[role=status], [role=alert], [role=log], [aria-live]').toEqual(['Running', '']);
    await finish({ file: 'prices.csv', share: 0.1 + 0.2, rate: 0.00012, saved: true, note: null });
    await showing('Done');
    await textsOf(page, '[role=status], [part=activity]').toEqual(['Done', '', 'The job has finished.']);
    await textsOf(page, 'tr').toEqual(['fileprices.csv', 'share0.3', 'rate0.00012', 'savedYes', 'note–']);
    expect(errors).toEqual([]);
  });

  test('groups problems by code, errors first, and a keyboard opens, downloads and cancels', async () => {
    const { page, scope, finish, textOf } = await openSummary();
    for (const n of range(2031)) scope.pushMessage({ level: 'warn', code: 'duplicate', text: `Duplicate ${n}` });
    scope.pushMessage({ level: 'info', code: 'duplicate', text: 'Fine' });
    scope.pushMessage({ level: 'error', code: 'price', text: 'No price' });
    await textsOf(page, ROWS).toEqual(['1 errorNo price', '2,031 warningsFor example: Duplicate 0']);
    const press = async (keys) => {
      for (const key of keys.split(' ')) await page.keyboard.press(key);
    };
    await press('Tab Enter Tab');
    await aborted(scope.signal);
    expect(await downloaded(page, () => press('Enter'))).toHaveLength(2033);
    await press('Tab Tab Enter');
    expect(await textOf('.log .text')).toBe('Duplicate 0');
    await press('Tab End');
    expect(await page.locator('.log .text').last().textContent()).toBe('Duplicate 2030');
    const lines = await downloaded(page, () => press('Tab Enter'));
    expect(lines).toEqual([
      '# The job had not ended when this list was saved.',
      ...range(2031).map((n) => `Warning: Duplicate ${n}`),
    ]);
    scope.pushMessage({ level: 'error', code: 'duplicate', text: 'Worse' });
    await textsOf(page, ROWS).toEqual(['1 error · 2,031 warningsFor example: Worse', '1 errorNo price']);
    await textsOf(page, 'button:focus').toEqual(['Download this list']);
    await press('Tab Tab Enter');
    expect(await textOf('.count')).toBe('2,034 messages');
    await finish();
    await textsOf(page, '[part=notice]').toEqual(['The job was cancelled before it finished.']);
  });

  test('bounds its rows, and no flood of warnings or earlier failure hides why the job failed', async () => {
    const { page, scope, finish, showing, textOf } = await openSummary();
    for (const n of range(200))
      scope.pushMessage({ level: 'warn', code: `c${n}`, text: `Coded ${n}` }) ?? scope.warn(`Bare ${n % 100}`);
    await scope.run(() => runScope('optional', () => Promise.reject(new Error('x')))).catch(() => {});
    await finish(Promise.reject(new Error('no'))).catch(() => {});
    await showing('Failed');
    const rows = await page.locator(ROWS).allTextContents();
    expect([rows.length, rows[0]]).toEqual([57, expect.stringMatching(/^2 errorsjob failed/)]);
    expect(rows).toEqual(expect.arrayContaining(['2 warningsBare 0', '340 warningsOthers, such as: Bare 5']));
    expect(await textOf('[part=notice]')).toBe('Something went wrong, and the job did not finish.');
  });

  test('says that problems may be missing, also in the file, and forgets them for a new token', async () => {
    const { page, scope, runs, showing } = await openSummary({ limits: { history: 5 } });
    for (const n of range(20)) scope.pushMessage({ level: 'warn', code: 'a', text: `${n}` });
    await flush();
    await page.reload();
    const note = '15 messages are no longer kept, so problems may be missing here.';
    await textsOf(page, '[part=missed]').toEqual([note]);
    expect((await downloaded(page, () => page.getByText('Download all').click()))[0]).toBe(`# ${note}`);
    await page.locator('scope-progress').evaluate((view, token) => Object.assign(view, token), {
      token: (await runs.open()).token,
    });
    await showing('Waiting');
    await textsOf(page, ROWS).toEqual([]);
  });

  test('a job whose error is no longer kept is still done with errors', async () => {
    const { page, scope, finish, showing } = await openSummary({ limits: { history: 5 } });
    scope.error('Row 1 was not saved');
    for (const _ of range(20)) scope.info('Saved');
    await finish();
    await page.reload();
    await textsOf(page, '[part=missed]').toEqual(['16 messages are no longer kept, so problems may be missing here.']);
    await showing('Done with errors');
  });

  test('labels name a group and a failed step, in the page and in the file', async () => {
    const { page, scope, finish } = await openSummary();
    await page.locator('scope-progress').evaluate((view) => {
      view.labels = {
        codes: { duplicate: 'Doppelte Artikel' },
        namedProblems: '{name}, etwa: {text}',
        stepFailed: '{name} ist gescheitert',
        warningLine: 'Warnung: {text}',
        errorLine: 'Fehler: {text}',
      };
    });
    for (const text of ['Zeile 6', 'Zeile 9']) scope.pushMessage({ level: 'warn', code: 'duplicate', text });
    await finish(Promise.reject(new Error('no'))).catch(() => {});
    await textsOf(page, '.example').toEqual(['job ist gescheitert', 'Doppelte Artikel, etwa: Zeile 6']);
    await textsOf(page, '[part=status]').toEqual(['Failed']);
    expect(await downloaded(page, () => page.getByText('Download all').click())).toEqual([
      'Warnung: Zeile 6',
      'Warnung: Zeile 9',
      'Fehler: job ist gescheitert',
    ]);
  });

  test('names and texts stay text, and labels name them in the page’s language', async () => {
    const { page, scope, finish, errors } = await openSummary();
    const names = ['__proto__', 'constructor', '<img src=x>{count}', 'rows', 'files'];
    for (const name of names)
      scope.count(name, name === 'rows' ? 1 : 1200) ?? scope.pushMessage({ level: 'warn', code: name, text: name });
    await page.locator('scope-progress').evaluate((view) => {
      view.lang = 'de';
      view.labels = {
        counters: { rows: { one: 'Zeile', other: 'Zeilen' }, files: 'Dateien: {count}' },
        resultNames: { rows: 'Zeilen' },
      };
    });
    await finish(Object.fromEntries(names.map((name) => [name, name])));
    const plain = names.slice(0, 3);
    await textsOf(page, '[part=counter]').toEqual([
      ...plain.map((name) => `1.200 ${name}`),
      '1 Zeile',
      'Dateien: 1.200',
    ]);
    await textsOf(page, 'th').toEqual([...plain, 'Zeilen', 'files']);
    await textsOf(page, '.example').toEqual(names);
    expect([await page.locator('img').count(), errors]).toEqual([0, []]);
  });

  test('a slot replaces the result once the job has succeeded, and a nested result shows as JSON', async () => {
    const { page, finish, textOf } = await openSummary({ inside: '<a slot="result" href="/report">Report</a>' });
    expect(await page.getByRole('link').count()).toBe(0);
    await finish({ rows: [1] });
    await page.getByRole('link').waitFor();
    expect(await page.locator('pre').isVisible()).toBe(false);
    await page.getByRole('link').evaluate((link) => link.remove());
    await page.locator('pre').waitFor();
    expect(JSON.parse(await textOf('pre'))).toEqual({ rows: [1] });
  });

  test('says when the result is no longer kept', async () => {
    const { page, runs, textOf } = await openSummary({ limits: { totalRunBytes: 60_000 } });
    const started = [];
    for (const _ of range(10)) {
      started.push(await runs.start({ expose: ['result'] }, () => 'x'.repeat(5000)));
      await started.at(-1).done;
    }
    await page.locator('scope-progress').evaluate((view, token) => view.setAttribute('token', token), started[0].token);
    await expect.poll(() => textOf('[part=result]')).toBe('ResultThe result is no longer kept.');
  });

  test.for([
    ['light', 1000, 'ltr'],
    ['dark', 320, 'ltr'],
    ['light', 320, 'rtl'],
  ])('axe finds no violation in %s at %i pixels, %s, and nothing overflows', async ([colorScheme, width, dir]) => {
    const { page, scope, finish, showing } = await openSummary({
      page: { colorScheme, viewport: { width, height: 800 } },
    });
    const long = 'x'.repeat(64);
    scope.setActivity(long.repeat(3));
    scope.count(long, 1e15);
    scope.pushMessage({ level: 'warn', code: 'a', data: [1], text: long });
    scope.error(long.repeat(9));
    await page.evaluate(`document.dir = '${dir}'; ${axeCore.source}`);
    await textsOf(page, ROWS).toHaveLength(2);
    for (const opener of await page.locator('.opener').all()) await opener.click();
    await textsOf(page, '.log').toHaveLength(3);
    const audit = async () => {
      const { violations } = await page.evaluate(() => window.axe.run());
      expect(violations.map(({ id, nodes }) => [id, nodes[0].html])).toEqual([]);
      const parts = page.locator('html, scope-progress, .log, .heading, [part=counter], .result');
      expect(await parts.evaluateAll((all) => all.filter((part) => part.scrollWidth > part.clientWidth).length)).toBe(
        0,
      );
    };
    await audit();
    await finish({ [long]: long });
    await showing('Done with errors');
    await audit();
  });
});
