import { createServer } from 'node:http';
import { build } from 'esbuild';
import { watchRun, watchRuns } from 'scopebus/client';
import { createLiveRuns } from 'scopebus/live';
import { describe, expect, onTestFinished, test } from 'vitest';
import { needs, root } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { startJob } from '../support/live.js';
import { listen } from '../support/net.js';

const APP = `import { createElement } from 'react'; import { createRoot } from 'react-dom/client';
  import { watchRun, watchRuns } from 'scopebus/client'; import { useRun, useRuns } from 'scopebus/react'; import 'scopebus/runs-element';
  const add = (tag, attributes = {}) => {
    const element = document.createElement(tag);
    for (const name in attributes) element.setAttribute(name, attributes[name]);
    return document.body.appendChild(element);
  };
  const hook = (use, options) => {
    let last;
    createRoot(add('div')).render(createElement(() => void (last = use(options))));
    return () => last;
  };
  const tag = (name, options) => { const element = add(name, options); return () => element.snapshot; };
  window.watchAll = (options, token, feedToken) => {
    const [run, feed] = [{ ...options, token }, { ...options, token: feedToken }];
    const readers = [watchRun(run).getSnapshot, watchRuns(feed).getSnapshot, hook(useRun, run), hook(useRuns, feed), tag('scope-progress', run), tag('scope-runs', feed)];
    window.states = () => readers.map((read) => read()?.error ?? read()?.connection);
  };`;

/** A page, and on another origin a server that lets in only requests with the page's cookie. */
async function openApp({ listed = true } = {}) {
  const { outputFiles } = await build({ stdin: { contents: APP, resolveDir: root }, bundle: true, write: false });
  const site = createServer(({ url }, response) =>
    response
      .setHeader('set-cookie', 'session=1')
      .end(url === '/' ? '<!doctype html><body><script src="/app.js"></script>' : outputFiles[0].text),
  );
  const origin = `http://127.0.0.1:${await listen(site)}`;
  const runs = createLiveRuns(listed ? { origins: [origin] } : {});
  onTestFinished(() => runs.close());
  const api = createServer((request, response) => {
    if (request.headers.cookie === 'session=1') runs.middleware(request, response);
    else response.writeHead(401, { 'access-control-allow-origin': '*' }).end();
  });
  const url = `http://127.0.0.1:${await listen(api)}/scopebus`;
  const { id, token } = await runs.open({ tags: ['user:1'] });
  const job = startJob(runs, id);
  onTestFinished(() => job.finish());
  const { page, errors } = await openPage(origin);
  const watchAll = (options) =>
    page.evaluate(
      (given) => window.watchAll(...given),
      [{ url, transport: 'http', ...options }, token, runs.feedToken({ tags: ['user:1'] })],
    );
  const allAre = (state) => expect.poll(() => page.evaluate('states()')).toEqual(Array(6).fill(state));
  return { page, errors, watchAll, allAre };
}

describe.runIf(needs('chromium'))('behind a proxy on another origin that wants a cookie', () => {
  test('clients, hooks and tags get in with credentials, and those without do not share their connection', async () => {
    const { page, errors, watchAll, allAre } = await openApp();
    await watchAll({ credentials: 'include' });
    await allAre('open');
    await page.locator('scope-runs [aria-expanded]').first().click();
    await expect
      .poll(() => page.locator('scope-runs scope-progress').evaluate(({ snapshot }) => snapshot.connection))
      .toBe('open');
    await watchAll({});
    await allAre('HTTP 401');
    expect(errors).toEqual([]);
    await page.evaluate(() => document.querySelector('scope-progress').setAttribute('credentials', 'yes'));
    await expect.poll(() => errors.join()).toMatch(/credentials must be 'same-origin' or 'include', not "yes"/);
  });

  test('a page that is not listed reads nothing with its cookies', async () => {
    const { watchAll, allAre } = await openApp({ listed: false });
    await watchAll({ credentials: 'include' });
    await allAre('connection lost');
  });
});

test.for([true, 'omit', '', null])('credentials: %j throws', (credentials) => {
  for (const watch of [watchRun, watchRuns])
    expect(() => watch({ url: 'http://127.0.0.1/', token: 'token', credentials })).toThrow(
      `credentials must be 'same-origin' or 'include', not "${credentials}"`,
    );
});

test.for(['middleware', 'fetch'])(
  'runs.%s allows cookies for listed origins alone, also as it refuses',
  async (way) => {
    const runs = createLiveRuns({ origins: ['https://app.example'] });
    onTestFinished(() => runs.close());
    const url = `http://127.0.0.1:${await listen(createServer(runs.middleware))}/scopebus`;
    async function ask(origin, body) {
      const request = new Request(url, { method: 'POST', headers: { origin }, body });
      const { status, headers } = await (way === 'fetch' ? runs.fetch(request) : fetch(request));
      return [status, headers.get('access-control-allow-origin'), headers.get('access-control-allow-credentials')];
    }
    for (const [status, body] of [
      [200, '{}'],
      [413, 'x'.repeat(520_000)],
    ]) {
      expect(await ask('https://app.example', body)).toEqual([status, 'https://app.example', 'true']);
      expect(await ask('https://other.example', body)).toEqual([status, '*', null]);
    }
  },
);
