import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { describe, expect, onTestFinished, test } from 'vitest';
import { aborted, gate, needs, range, root, sleep } from '../support/basics.js';
import { openDesktop } from '../support/desktop.js';
import { listen } from '../support/net.js';
import { hasRelease, RELEASES, released } from '../support/released.js';

const PAGES = 8;
const SLOW = { timeout: 120_000 };
const VIEW = "document.querySelector('scope-progress')";

/** A site on plain HTTP/1.1, whose pages all show one job. */
async function startSite(transport, create = createLiveRuns) {
  const script = readFileSync(join(root, 'dist/element.min.js'));
  const seen = { posts: 0, streams: 0 };
  const held = [];
  const server = createServer((request, response) => {
    if (request.method === 'POST') {
      seen.posts++;
      seen.streams++;
      response.on('close', () => seen.streams--);
      return runs.middleware(request, response);
    }
    if (request.url === '/element.js') return response.end(script);
    if (request.url.startsWith('/api')) {
      response.setHeader('access-control-allow-origin', '*');
      if (held.push(response) === 5) for (const each of held.splice(0)) each.end('ok');
      return;
    }
    response.setHeader('content-type', 'text/html');
    response.end(`<!doctype html><script>onpageshow = (event) => { window.restored = event.persisted; }</script>
      <script>if (parent !== window) setInterval(() => parent.postMessage(${VIEW}.snapshot?.messages.length, '*'), 200)</script>
      <script src="/element.js" defer></script><a href="/${Number(request.url.slice(1)) + 1}">Next</a>
      <scope-progress compact url="${home}/scopebus" transport="${transport}" token="${token}"></scope-progress>`);
  });
  const runs = create({ server });
  const port = await listen(server);
  const home = `http://app.site.test:${port}`;
  onTestFinished(() => runs.close());
  const { id, token } = await runs.open({ cancel: true });
  const finished = gate();
  let scope;
  runScope({ name: 'job', sinks: [runs.sink(id)] }, (opened) => {
    scope = opened;
    return Promise.race([finished, aborted(scope.signal)]);
  }).catch(() => {});
  onTestFinished(() => finished.open());
  const said = [];
  const site = {
    home,
    port,
    seen,
    scope,
    watchers: () => runs.stats().watchers,
    finish: () => finished.open(),
    open: await openDesktop(),
    say: () => scope.info(said[said.push(`Line ${said.length}`) - 1]),
    caughtUp: (page, path) =>
      expect
        .poll(() =>
          page.run(
            `[location.pathname, ${VIEW}.snapshot.connection, ${VIEW}.snapshot.messages.map(({ text }) => text)]`,
          ),
        )
        .toEqual([path ?? expect.any(String), 'open', said]),
    /** The server answers only once five requests have a connection each. */
    async appWorks(page) {
      const ask = `(await fetch('${home}/api?' + index, { signal: AbortSignal.timeout(15000) })).text()`;
      const answers = await page.run(`Promise.all([0, 1, 2, 3, 4].map(async (index) => ${ask}))`);
      expect(answers).toEqual(Array(5).fill('ok'));
    },
    async openMany(options) {
      const pages = [];
      for (const index of range(PAGES)) {
        pages.push(await site.open(`${home}/${index}`, options));
        await site.caughtUp(pages.at(-1));
      }
      return pages;
    },
  };
  site.say();
  return site;
}

const each = (pages, expression) => Promise.all(pages.map((page) => page.run(expression)));

async function visitTabs(site) {
  const tabs = await site.openMany();
  expect(await each(tabs, 'document.hidden')).toEqual(range(PAGES).map((index) => index < PAGES - 1));
  expect(await tabs[0].run('isSecureContext')).toBe(false);
  await site.appWorks(tabs.at(-1));
  for (const tab of tabs) {
    site.say();
    await tab.show();
    await site.caughtUp(tab);
  }
  await site.appWorks(tabs[0]);
  site.finish();
  // A hidden page learns of the end too, so it can tell its user.
  await expect.poll(() => each(tabs, `${VIEW}.snapshot.status`)).toEqual(Array(PAGES).fill('succeeded'));
}

async function followLinks(site) {
  const tab = await site.open(`${site.home}/0`);
  async function go(action, index) {
    site.say();
    await tab.run(`void setTimeout(() => ${action})`);
    await site.caughtUp(tab, `/${index}`);
  }
  await site.caughtUp(tab);
  for (let index = 1; index < PAGES; index++) await go("document.querySelector('a').click()", index);
  await site.appWorks(tab);
  await expect.poll(site.watchers).toBe(1);
  for (const [action, index] of [
    ['back', PAGES - 2],
    ['back', PAGES - 3],
    ['forward', PAGES - 2],
  ]) {
    await go(`history.${action}()`, index);
    expect(await tab.run('restored')).toBe(true);
  }
  await site.appWorks(tab);
}

describe.runIf(needs('chromium'))('the app keeps its connections, and each page catches up', () => {
  describe.for(['http', 'websocket'])('over %s', (transport) => {
    test('with many tabs', SLOW, async () => visitTabs(await startSite(transport)));

    test('with links, Back and Forward', SLOW, async () => followLinks(await startSite(transport)));

    test('with a page that the browser has frozen', SLOW, async () => {
      const site = await startSite(transport);
      const tab = await site.open(`${site.home}/0`);
      await site.caughtUp(tab);
      expect(site.watchers()).toBe(1);
      await tab.send('Page.setWebLifecycleState', { state: 'frozen' });
      await expect.poll(site.watchers).toBe(0);
      site.say();
      await tab.send('Page.setWebLifecycleState', { state: 'active' });
      await site.caughtUp(tab);
    });
  });

  test('with windows side by side, of which the last one left keeps its stream', SLOW, async () => {
    const site = await startSite('http');
    const windows = await site.openMany({ newWindow: true });
    expect(await each(windows, 'document.hidden')).toEqual(Array(PAGES).fill(false));
    site.say();
    for (const page of windows) await site.caughtUp(page);
    await site.appWorks(windows[0]);
    for (const page of windows.slice(1)) await page.close();
    const isSteady = async () => {
      const { posts } = site.seen;
      await sleep(2000);
      return site.seen.posts === posts && site.seen.streams === 1;
    };
    await expect.poll(isSteady).toBe(true);
  });

  // Without a screen every window has the focus, but of the frames in one page only one has it.
  test('with visible pages of several origins that watch one server', SLOW, async () => {
    const site = await startSite('http');
    const page = await site.open(`${site.home}/0`);
    await site.caughtUp(page);
    await page.run(`window.heard = {};
      onmessage = ({ origin, data }) => { heard[origin] = data; };
      for (let index = 0; index < ${PAGES}; index++)
        document.body.appendChild(document.createElement('iframe')).src = 'http://page' + index + '.site.test:${site.port}/0';`);
    for (const count of [2, 3]) {
      site.say();
      await expect.poll(() => page.run('Object.values(heard)')).toEqual(Array(PAGES).fill(count));
      await site.appWorks(page);
    }
  });

  test('and a page that rests can cancel', SLOW, async () => {
    const site = await startSite('http');
    const tab = await site.open(`${site.home}/0`);
    await site.caughtUp(tab);
    await tab.run(`${VIEW}.removeAttribute('compact')`);
    await site.open('about:blank');
    await expect.poll(() => site.seen.streams).toBe(0);
    await tab.run(`${VIEW}.shadowRoot.querySelector('[part=cancel]').click()`);
    await expect.poll(() => site.scope.signal.aborted).toBe(true);
  });

  // The first release serves only WebSockets.
  describe.runIf(hasRelease).for([
    [RELEASES[0], 'websocket'],
    [RELEASES[1], 'http'],
  ])('with the server of release %s, over %s', ([commit, transport]) => {
    test.for([
      ['tabs', visitTabs],
      ['links', followLinks],
    ])('%s', SLOW, async ([, browse]) => {
      const old = await import(released('scopebus/live', commit));
      await browse(await startSite(transport, old.createLiveRuns));
    });
  });
});
