import axeCore from 'axe-core';
import { CurrentScope, flush, runScope } from 'scopebus';
import { describe, expect, test } from 'vitest';
import { aborted, gate, needs, range, sleep } from '../support/basics.js';
import { startJob } from '../support/live.js';
import { pageWithJob } from '../support/page-server.js';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const carrier = { version: 1, traceparent: `00-${TRACE_ID}-00f067aa0ba902b7-01` };
const rowsOf = (page) => page.locator('.log .text').allTextContents();

/** Runs `fn` with the job's scope as the current one. */
const inJob = (scope, fn) => scope.run(fn);

describe.runIf(needs('chromium'))('<scope-progress>', () => {
  test('shows 90% after 10% and 90% in one instant, the time left, and the steps with their durations', async () => {
    const { page, scope, finish, showing, textOf, errors } = await pageWithJob();
    await inJob(scope, () => runScope('outer', () => runScope('inner', () => sleep(20))));
    scope.progress(10, 100);
    scope.progress(90, 100);
    await expect.poll(() => page.getByRole('progressbar').getAttribute('aria-valuenow')).toBe('90');
    await expect.poll(() => textOf('.figures')).toMatch(/^90%.* · about \d+ s left$/);
    const steps = await page
      .locator('.steps li')
      .evaluateAll((items) => items.map((item) => [item.ariaLevel, item.textContent]));
    expect(steps).toEqual([
      ['1', expect.stringMatching(/^✓outer\d+ ms$/)],
      ['2', expect.stringMatching(/^✓inner\d+ ms$/)],
    ]);
    await finish();
    await showing('Done');
    expect([
      await textOf('.figures .amount'),
      await page.getByRole('button', { name: 'Cancel' }).count(),
      errors,
    ]).toEqual(['100%', 0, []]);
  });

  test('markup in a message or in the name of a scope shows as text', async () => {
    const markup = '<img src=x onerror="document.title=1"><b>bold</b>';
    const { page, scope, textOf, errors } = await pageWithJob({ job: { name: markup } });
    await inJob(scope, () => runScope(markup, () => CurrentScope.info(markup)));
    expect([await textOf('.log .text'), await textOf('.name'), await textOf('.title')]).toEqual([
      markup,
      markup,
      markup,
    ]);
    expect([await page.locator('img, b').count(), errors]).toEqual([0, []]);
  });

  test('survives two disconnects and a reload with no gap or repeat, shows a finished run, and says when the run is gone', async () => {
    const { page, scope, finish, proxy, showing, textOf } = await pageWithJob({ limits: { runTtl: 3000 } });
    for (const n of range(2)) {
      proxy.refusing = true;
      proxy.cut();
      await showing('Reconnecting');
      scope.info(`${n}`);
      proxy.refusing = false;
      await showing('Running');
    }
    await expect.poll(() => rowsOf(page)).toEqual(['0', '1']);
    await page.reload();
    scope.info('2');
    await finish();
    await page.reload();
    await showing('Done');
    expect(await rowsOf(page)).toEqual(['0', '1', '2']);
    await sleep(3000);
    await page.reload();
    await showing('Disconnected');
    expect(await textOf('.notice')).toBe('This run is no longer available.');
  });

  test('can be worked by keyboard alone: cancel, filter and copy', async () => {
    const { page, scope, finish, showing, textOf } = await pageWithJob({
      job: { carrier },
      page: { permissions: ['clipboard-read', 'clipboard-write'] },
    });
    scope.info('fine');
    scope.error('bad');
    await expect.poll(() => rowsOf(page)).toEqual(['fine', 'bad']);
    for (const key of 'Tab Tab Enter Tab Tab End Tab Tab Tab Tab Enter'.split(' ')) await page.keyboard.press(key);
    await aborted(scope.signal);
    await showing('Cancelling');
    await expect.poll(async () => [await rowsOf(page), await textOf('.count')]).toEqual([['bad'], '1 of 2 messages']);
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(TRACE_ID);
    await finish();
    await showing('Cancelled');
  });

  test('with 50,000 messages it keeps few rows, holds still when scrolled up, and reaches them all in order', async () => {
    const { page, scope, textOf } = await pageWithJob();
    for (const n of range(50_000)) scope.info(`${n}`);
    await expect.poll(async () => (await rowsOf(page)).at(-1)).toBe('49999');
    const log = page.getByRole('log');
    const topRow = () =>
      log.evaluate((view) =>
        Number([...view.querySelectorAll('li')].find((row) => row.offsetTop >= view.scrollTop).lastChild.textContent),
      );
    const scrollBy = (pixels) =>
      log.evaluate(
        (view, by) =>
          new Promise((resolve) => {
            view.scrollTop += by;
            requestAnimationFrame(() => requestAnimationFrame(resolve));
          }),
        pixels,
      );
    for (const pixels of [-100, 100]) {
      for (const _ of range(pixels < 0 ? 60 : 40)) {
        const before = await topRow();
        await scrollBy(pixels);
        expect(((await topRow()) - before) * Math.sign(pixels)).toSatisfy((rows) => rows >= 3 && rows <= 6);
      }
    }
    const held = await topRow();
    scope.info('newest');
    await expect.poll(() => textOf('.count')).toBe('50,001 messages');
    expect([await topRow(), (await rowsOf(page)).length]).toEqual([held, 100]);
    await log.press('Home');
    expect(await topRow()).toBe(0);
    await page.getByRole('button', { name: 'Jump to latest' }).click();
    expect((await rowsOf(page)).at(-1)).toBe('newest');
  });

  test('shows how many messages were missed', async () => {
    const { page, scope, textOf } = await pageWithJob({ limits: { history: 5 } });
    for (const n of range(20)) scope.info(`${n}`);
    await flush();
    await page.reload();
    await expect.poll(() => textOf('.missed')).toBe('15 missed');
  });

  test('follows a new token, fires done, takes a theme, and closes its socket when removed', async () => {
    const { page, runs, scope, showing } = await pageWithJob();
    scope.info('old run');
    const next = await runs.open();
    const job = startJob(runs, next.id);
    job.scope.info('new run');
    const view = page.locator('scope-progress');
    const done = view.evaluate((element, token) => {
      element.style.setProperty('--scope-background', 'rgb(1, 2, 3)');
      element.token = async () => token;
      return new Promise((resolve) =>
        element.addEventListener('done', ({ detail }) =>
          resolve([detail.status, getComputedStyle(element).backgroundColor]),
        ),
      );
    }, next.token);
    await expect.poll(() => rowsOf(page)).toEqual(['new run']);
    await job.finish();
    expect(await done).toEqual(['succeeded', 'rgb(1, 2, 3)']);
    await view.evaluate((element, token) => element.setAttribute('token', token), (await runs.open()).token);
    await showing('Waiting');
    await view.evaluate((element) => element.remove());
    await expect.poll(() => runs.stats().watchers).toBe(0);
  });

  test.for([
    ['light', 1000],
    ['dark', 1000],
    ['light', 320],
  ])(
    'axe finds no violation in %s at %i pixels, running, reconnecting or failed, and nothing overflows',
    async ([colorScheme, width]) => {
      const { page, scope, finish, proxy, showing } = await pageWithJob({
        job: { carrier, level: 'trace', sink: { expose: ['data', 'error'] } },
        page: { colorScheme, viewport: { width, height: 800 } },
      });
      const stop = gate();
      await inJob(scope, () => Promise.allSettled([runScope('fine', () => {}), runScope('broken', () => null.x)]));
      inJob(scope, () => runScope({ name: 'x'.repeat(120), total: 2 }, () => CurrentScope.progress(1) ?? stop));
      for (const level of ['trace', 'debug', 'info', 'warn', 'error', 'fatal'])
        scope[level](`a/very/long/path/${level}`.repeat(8));
      await expect.poll(() => rowsOf(page)).toHaveLength(7);
      await page.locator('.log summary').first().click();
      await page.evaluate(axeCore.source);
      const audit = async () => {
        expect(
          await page.evaluate(async () =>
            (await window.axe.run()).violations.map(({ id, nodes }) => [id, nodes[0].html]),
          ),
        ).toEqual([]);
        expect(
          await page
            .locator('html, scope-progress, .log, .steps')
            .evaluateAll((parts) => parts.filter((part) => part.scrollWidth > part.clientWidth).length),
        ).toBe(0);
      };
      await audit();
      proxy.refusing = true;
      proxy.cut();
      await showing('Reconnecting');
      await audit();
      proxy.refusing = false;
      await finish(Promise.reject(new Error('no'))).catch(() => {});
      await showing('Failed');
      await audit();
    },
  );
});

test('the element can be imported on a server', async () => {
  expect((await import('scopebus/element')).ScopeProgress).toBeTypeOf('function');
});
