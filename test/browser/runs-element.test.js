import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import axeCore from 'axe-core';
import { build } from 'esbuild';
import { CurrentScope } from 'scopebus';
import { redisStore } from 'scopebus/redis';
import { describe, expect, test } from 'vitest';
import { aborted, needs, range, root } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { startScript } from '../support/child.js';
import { SECRET, startJob, startLive } from '../support/live.js';
import { startProxy } from '../support/net.js';
import { startRedis } from '../support/redis.js';

const POLICY = "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'";

/** Serves lists under a strict policy, behind a proxy. */
async function startSite(options) {
  const pages = [];
  const server = createServer((request, response) =>
    runs.middleware(request, response, () => {
      const script = request.url.endsWith('.js');
      response.setHeader('content-type', `text/${script ? 'javascript' : 'html'}; charset=utf-8`);
      response.setHeader('content-security-policy', POLICY);
      response.end(script ? readFileSync(join(root, 'dist', request.url)) : pages[request.url.slice(1)]);
    }),
  );
  const { runs, port } = await startLive({ server, ...options });
  const proxy = await startProxy(port);

  async function visit(token, { attributes = '', more = '', scripts = ['runs-element'], ...pageOptions } = {}) {
    pages.push(`<!doctype html><html lang="en"><title>Runs</title><meta name="color-scheme" content="light dark">
      ${scripts.map((name) => `<script src="/${name}.min.js" defer></script>`).join('')}
      <main><h1>Jobs</h1><scope-runs token="${token}" ${attributes}></scope-runs>${more}</main>`);
    const opened = await openPage('about:blank', pageOptions);
    const { page } = opened;
    const sockets = [];
    page.on('websocket', (socket) => sockets.push(socket));
    await page.goto(`http://127.0.0.1:${proxy.port}/${pages.length - 1}`);
    const list = page.locator('scope-runs');
    return {
      ...opened,
      list,
      sockets,
      listing: (names) => expect.poll(() => page.locator('[part=name]').allTextContents()).toEqual(names),
      row: (name) => page.locator('[part=row]', { has: page.getByRole('button', { name, exact: true }) }),
      button: (name) => page.getByRole('button', { name, exact: true }),
      focused: () => list.evaluate(({ shadowRoot: { activeElement: at } }) => at?.ariaLabel ?? at?.textContent),
    };
  }

  const finished = async (name, tags, job = () => {}) => (await runs.start({ name, tags }, job)).done.catch(() => {});
  async function running(name, tags) {
    const { id } = await runs.open({ name, tags });
    return { id, ...startJob(runs, id) };
  }
  return { runs, proxy, visit, finished, running, all: runs.feedToken({ all: true, cancel: true }) };
}

const workerOn = (url) => `
  import { once } from 'node:events';
  import { CurrentScope } from 'scopebus';
  import { createLiveRuns } from 'scopebus/live';
  import { redisStore } from 'scopebus/redis';
  const runs = createLiveRuns({ store: redisStore({ url: '${url}' }), secret: '${SECRET}' });
  await runs.start({ name: 'Import for Ann', tags: ['user:1'] }, async (scope) => {
    scope.progress(4, 10);
    CurrentScope.warn('Row 7 has no price');
    await once(process.stdin, 'data');
    CurrentScope.error('Row 9 is broken');
  });
  await runs.start({ name: 'Export for Bob', tags: ['user:10'] }, async ({ signal }) => {
    await once(signal, 'abort');
    signal.throwIfAborted();
  });`;

describe.runIf(needs('chromium', 'redis-server'))('<scope-runs> with a worker in another process', () => {
  test.for(['websocket', 'http'])('shows two users their own runs, and an operator all: %s', async (transport) => {
    const { url } = await startRedis();
    const { runs, visit, all } = await startSite({ store: redisStore({ url }), secret: SECRET });
    const attributes = `transport="${transport}"`;
    const ann = await visit(runs.feedToken({ tags: ['user:1'] }), { attributes });
    const bob = await visit(runs.feedToken({ tags: ['user:10'], cancel: true }), { attributes });
    const operator = await visit(all, { attributes });
    await ann.page.getByText('No runs yet.').waitFor();
    const worker = startScript(workerOn(url));

    await ann.listing(['Import for Ann']);
    await bob.listing(['Export for Bob']);
    await operator.listing(['Export for Bob', 'Import for Ann']);
    await expect.poll(() => ann.row('Import for Ann').innerText()).toMatch(/Running\s+[\d.]+ m?s.*1 warning\s+40%/s);
    expect(await ann.page.locator('[part=tag], [part=tag-filter]:visible').count()).toBe(0);
    expect(await operator.page.locator('[part=tag]').allTextContents()).toEqual(['user:10', 'user:1']);

    await ann.button('Import for Ann').click();
    await ann.page.getByText('Row 7 has no price').waitFor();
    expect(await ann.button('Cancel').count()).toBe(0);
    await bob.button('Export for Bob').click();
    await bob.button('Cancel').click();
    worker.child.stdin.write('go');
    await expect.poll(() => operator.row('Export for Bob').innerText()).toMatch(/Cancelled/);
    await expect
      .poll(() => operator.row('Import for Ann').innerText())
      .toMatch(/Done with errors.*1 error\s+1 warning/s);

    await operator.button('Show only runs tagged user:1').click();
    await operator.listing(['Import for Ann']);
    await operator.page.getByRole('searchbox', { name: 'Tag' }).fill('user:10');
    await operator.listing(['Export for Bob']);
    await bob.page.getByLabel('Search runs').fill('Ann');
    await bob.page.getByText('No runs match.').waitFor();
    expect([ann.errors, bob.errors, operator.errors]).toEqual([[], [], []]);
  });
});

describe.runIf(needs('chromium'))('<scope-runs>', () => {
  test('filters, searches and turns pages, over one connection', async () => {
    const { visit, finished, running, all } = await startSite();
    for (const n of range(4)) await finished(`Import ${n}`, [], () => n === 1 && null.x);
    const job = await running('Export');
    const { page, listing, button, sockets, focused } = await visit(all, { attributes: 'limit="2" status="active"' });
    await listing(['Export']);
    await page.getByLabel('Status of runs').selectOption('Failed');
    await listing(['Import 1']);
    await page.getByLabel('Status of runs').selectOption('Any status');
    await listing(['Export', 'Import 3']);
    await button('Export').click();
    await button('Older').click();
    await listing(['Import 2', 'Import 1']);
    await button('Older').click();
    await listing(['Import 0']);
    expect([await focused(), await button('Older').isDisabled()]).toEqual(['Older', true]);
    await button('Newer').click();
    await listing(['Import 2', 'Import 1']);
    await page.getByLabel('Search runs').fill('exp');
    await listing(['Export']);
    expect([await button('Older').count(), sockets.length]).toEqual([0, 1]);
    await job.finish();
  });

  test('keeps the focus, and an open row, while runs come and go', async () => {
    const { visit, running, all } = await startSite();
    const [first, second] = [await running('First'), await running('Second')];
    const { page, listing, button, focused } = await visit(all, { attributes: 'status="running"' });
    await button('Second').focus();
    const third = await running('Third');
    await listing(['Third', 'Second', 'First']);
    expect(await focused()).toBe('Second');
    await second.finish();
    await listing(['Third', 'First']);
    expect(await focused()).toBe('First');

    await page.keyboard.press('Enter');
    await button('Cancel').press('Enter');
    await aborted(first.scope.signal);
    await Promise.all([first.finish(), third.finish()]);
    await listing(['First']);
    await button('Cancel').waitFor({ state: 'hidden' });
    expect(await page.locator('scope-progress [part=status]:focus').count()).toBe(1);
    await button('First').press('Enter');
    await page.getByText('No runs match.').waitFor();
    expect(await focused()).toBe('Runs');
  });

  test('markup in names and tags shows as text', async () => {
    const markup = '<img src=x onerror="document.title=1"><b>{name} $& %\'</b>';
    const { visit, finished, all } = await startSite();
    await finished(markup, [markup, 'two\nlines']);
    await finished('Other', []);
    const { page, listing, textOf, errors } = await visit(all);
    await listing(['Other', markup]);
    await page.locator('[part=tag]').last().click();
    await listing([markup]);
    await page.locator('[part=name]').click();
    await expect.poll(() => textOf('scope-progress [part=title]')).toBe(markup);
    expect([await textOf('[part=tag]'), await page.locator('img, b').count(), errors]).toEqual([markup, 0, []]);
  });

  test.for([
    ['element', 'runs-element'],
    ['runs-element', 'element'],
  ])('shares a page and a connection with <scope-progress>, loaded as %s and %s', async (scripts) => {
    const { runs, visit, running, all } = await startSite();
    const [one, two] = [await running('One'), await running('Two')];
    one.scope.info('from one');
    two.scope.info('from two');
    const more = `<scope-progress id="own" token="${all}" run="${one.id}"></scope-progress>`;
    const { page, button, sockets, errors } = await visit(all, { scripts, more });
    await button('One').click();
    await expect.poll(() => page.getByText('from one').count()).toBe(2);
    await page.locator('#own').evaluate((view, id) => view.setAttribute('run', id), two.id);
    await page.locator('#own').getByText('from two').waitFor();
    expect([sockets.length, errors]).toEqual([1, []]);
    await page.locator('main').evaluate((main) => main.remove());
    await expect.poll(() => runs.stats().watchers).toBe(0);
    await Promise.all([one.finish(), two.finish()]);
  });

  test('says what is wrong, recovers, and keeps nothing of the token before', async () => {
    const { runs, proxy, visit, finished, all } = await startSite();
    await finished('Mine', ['user:1']);
    await finished('Theirs', ['user:2']);
    const { page, list, listing, button, textOf } = await visit('nonsense');
    const noticing = (text) => expect.poll(() => textOf('[part=notice]')).toMatch(text);
    const fetchToken = (token) => list.evaluate((element, text) => void (element.token = async () => text), token);
    await noticing(/^Refused: /);
    expect(await textOf('[part=empty]')).toBe('');
    await fetchToken(all);
    await button('Show only runs tagged user:2').click();
    await listing(['Theirs']);
    await button('Theirs').click();
    await fetchToken(runs.feedToken({ tags: ['user:1'] }));
    await listing(['Mine']);
    proxy.refusing = true;
    proxy.cut();
    await noticing(/may be out of date/);
    await finished('Later', ['user:1']);
    proxy.refusing = false;
    await listing(['Later', 'Mine']);
    await noticing(/^$/);
    await list.evaluate((element) => element.setAttribute('limit', '500'));
    await noticing(/limit must be a whole number from 1 to 100/);
    await list.evaluate((element) => element.removeAttribute('limit'));
    await noticing(/^$/);
    await list.evaluate((element, token) => void (element.token = token), runs.feedToken({ all: true, ttl: 1 }));
    await page.getByText('Access to this list has expired.').waitFor();
  });

  test('takes labels, a theme and parts, and passes them on to an open run', async () => {
    const { visit, running, all } = await startSite();
    const job = await running('Import');
    const { page, list, button, textOf } = await visit(all);
    const warnings = [];
    page.on('console', (message) => message.type() === 'warning' && warnings.push(message.text()));
    await button('Import').click();
    await list.evaluate((element) => {
      element.labels = { runs: 'Aufträge', cancel: 'Abbrechen', runz: '' };
      const sheet = new CSSStyleSheet();
      sheet.replaceSync('scope-runs { --scope-text: rgb(1, 2, 3) } ::part(run-cancel), ::part(name) { order: 7 }');
      document.adoptedStyleSheets = [sheet];
    });
    const styleOf = (name) =>
      button(name).evaluate((at) => `${getComputedStyle(at).color} ${getComputedStyle(at).order}`);
    expect([await styleOf('Abbrechen'), await styleOf('Import')]).toEqual(Array(2).fill('rgb(1, 2, 3) 7'));
    expect([await textOf('[part=title]'), warnings]).toEqual(['Aufträge', ['scopebus: there is no label "runz"']]);
    await job.finish();
  });

  test.for([
    ['light', 860],
    ['dark', 560],
    ['light', 340],
  ])('passes axe and fits its width: %s, %i px', async ([colorScheme, width]) => {
    const { runs, visit, finished, running, all } = await startSite();
    const { page, button } = await visit(all, {
      attributes: 'limit="5"',
      colorScheme,
      viewport: { width, height: 700 },
    });
    await page.evaluate(axeCore.source);
    const audit = async () => {
      const found = await page.evaluate(async () => (await window.axe.run()).violations);
      expect(found.map(({ id, nodes }) => [id, nodes[0].html])).toEqual([]);
      const parts = page.locator('html, scope-runs, [part=list]');
      expect(await parts.evaluateAll((all) => all.some((part) => part.scrollWidth > part.clientWidth))).toBe(false);
    };
    await page.getByText('No runs yet.').waitFor();
    await audit();
    for (const name of ['Backup', 'Long'.repeat(30)]) await finished(name, ['tag'.repeat(40)]);
    await finished('Invoices', ['user:2'], () => null.x);
    await finished('Thumbnails', ['user:1', 'team:web'], () => CurrentScope.warn('Too small'));
    const job = await running('Price import', ['user:1']);
    job.scope.progress(6, 10);
    job.scope.warn('Row 7 has no price');
    await runs.open({ tags: ['user:3'] });
    await button('Unnamed run').waitFor();
    await page.getByText('60%').waitFor();
    await audit();
    await button('Price import').click();
    await page.getByText('Row 7 has no price').waitFor();
    await audit();
    await job.finish();
  });
});

test.for([
  ['element', ['scope-progress']],
  ['runs-element', ['scope-progress', 'scope-runs']],
])('a bundled import of scopebus/%s defines its tags', async ([entry, tags]) => {
  const stdin = { contents: `import 'scopebus/${entry}'`, resolveDir: root };
  const { outputFiles } = await build({ stdin, bundle: true, write: false });
  const defined = [];
  const customElements = { get() {}, define: (tag) => defined.push(tag) };
  new Function('globalThis', 'customElements', outputFiles[0].text)({ customElements }, customElements);
  expect(defined).toEqual(tags);
});

test.runIf(needs('chromium'))('a row shows the activity and the counters, and its run has their labels', async () => {
  const { visit, running, all } = await startSite();
  const { scope } = await running('Import');
  const { page, list, button } = await visit(all);
  await list.evaluate((tag) => Object.assign(tag, { labels: { counters: { rows: 'lines' } } }));
  scope.setActivity('Reading');
  scope.count('rows', 1200);
  scope.count('constructor');
  await expect
    .poll(() => page.locator('.doing span').allTextContents())
    .toEqual(['1,200 lines · 1 constructor', 'Reading']);
  await button('Import').click();
  await expect.poll(() => page.locator('[part=counter]').allTextContents()).toEqual(['1,200 lines', '1 constructor']);
});
