import { createServer } from 'node:http';
import { build } from 'esbuild';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { useRun, useRuns } from 'scopebus/react';
import { describe, expect, test } from 'vitest';
import { aborted, needs, root, sleep } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { startJob, startLive } from '../support/live.js';

const APP = `import { createElement as h, StrictMode } from 'react'; import { createRoot } from 'react-dom/client'; import { useRun, useRuns } from 'scopebus/react';
  const stateOf = ({ activity, counters }) => [activity, counters?.rows].filter(Boolean);
  function Run({ token, id, run: chosen }) {
    const run = useRun({ token: id ? () => token : token, key: id, run: chosen });
    return h('button', { onClick: run.cancel }, [run.connection, run.status, ...run.messages.map(({ text }) => text), ...stateOf(run)].join(' '));
  }
  function Runs({ list, ...options }) {
    const feed = useRuns({ ...options, status: options.status && [options.status] });
    const text = [feed.connection, feed.page, ...feed.runs.flatMap((run) => [run.name, ...stateOf(run)])].join(' ');
    return h('button', { onClick: feed.hasNext ? feed.nextPage : feed.previousPage }, text);
  }
  const root = createRoot(document.body.appendChild(document.createElement('div')));
  window.show = (props) => root.render(h(StrictMode, null, props && h(props.list ? Runs : Run, props)));`;

async function openApp() {
  const { outputFiles } = await build({
    stdin: { contents: APP, resolveDir: root },
    bundle: true,
    write: false,
    define: { 'process.env.NODE_ENV': '"development"' },
  });
  const server = createServer(({ url }, response) =>
    response.end(url === '/' ? '<!doctype html><body><script src="/app.js"></script>' : outputFiles[0].text),
  );
  const { runs, port } = await startLive({ server });
  const opened = await openPage(`http://127.0.0.1:${port}/`);
  const sockets = [];
  opened.page.on('websocket', (socket) => sockets.push(socket));
  const showing = (text) => expect.poll(() => opened.textOf('button')).toBe(text);
  return {
    ...opened,
    runs,
    sockets,
    showing,
    show: (props) => opened.page.evaluate((given) => window.show(given), props),
  };
}

describe.runIf(needs('chromium'))('useRun under StrictMode', () => {
  test.for(['string', 'function'])(
    'with a token %s it opens one socket for each run, and leaves none',
    async (kind) => {
      const { page, runs, sockets, show, showing, errors } = await openApp();
      const [first, second] = [await runs.open({ cancel: true }), await runs.open()];
      const propsOf = ({ id, token }) => ({ token, id: kind === 'function' ? id : undefined });
      await show({ token: null });
      await showing('closed pending');
      const job = startJob(runs, first.id);
      await show(propsOf(first));
      job.scope.info('hello');
      await showing('open running hello');
      await show(propsOf(first));
      await page.getByRole('button').click();
      await aborted(job.scope.signal);
      expect(sockets).toHaveLength(1);
      await show(propsOf(second));
      await showing('open pending');
      await show(null);
      await expect.poll(() => runs.stats().watchers).toBe(0);
      expect([sockets.length, errors]).toEqual([2, []]);
      await job.finish();
    },
  );

  test('unmounted while its token is pending, it opens no socket', async () => {
    const { page, runs, sockets, show, showing } = await openApp();
    await page.evaluate(() => window.show({ id: 1, token: new Promise((resolve) => (window.deliver = resolve)) }));
    await showing('connecting pending');
    await show(null);
    await page.getByRole('button').waitFor({ state: 'detached' });
    await page.evaluate((token) => window.deliver(token), (await runs.open()).token);
    await sleep(200);
    expect(sockets).toEqual([]);
  });

  test.for(['string', 'function'])(
    'with a feed token %s it follows a changed run and a changed token',
    async (kind) => {
      const { runs, show, showing, errors } = await openApp();
      const ids = [];
      for (const name of ['a', 'b'])
        ids.push((await runs.start({ name, tags: [name] }, (scope) => void scope.info(name))).id);
      const propsOf = (grant, id) => ({ token: runs.feedToken(grant), id: kind === 'function' ? id : undefined });
      const all = propsOf({ all: true }, 'operator');
      await show({ ...all, run: ids[0] });
      await showing('closed succeeded a');
      await show({ ...all, run: ids[1] });
      await showing('closed succeeded b');
      await show({ ...propsOf({ tags: ['a'] }, 'user'), run: ids[1] });
      await showing('closed pending');
      expect(errors).toEqual([]);
    },
  );
});

describe.runIf(needs('chromium'))('useRuns under StrictMode', () => {
  test('pages, follows a changed filter on one socket and a changed token, and leaves no feed', async () => {
    const { page, runs, sockets, show, showing, errors } = await openApp();
    for (const name of ['a', 'b', 'c']) await runs.open({ name, tags: [name] });
    const props = { list: true, token: runs.feedToken({ all: true }), limit: 2, status: 'pending' };
    await show({ ...props, token: null });
    await showing('closed 1');
    await show(props);
    await showing('open 1 c b');
    await page.getByRole('button').click();
    await showing('open 2 a');
    // An equal filter in a new array is no change.
    await show(props);
    await runs.open({ name: 'd' });
    await showing('open 2 a');
    await page.getByRole('button').click();
    await showing('open 1 d c');
    await page.getByRole('button').click();
    await showing('open 2 b a');
    await show({ ...props, search: 'c' });
    await showing('open 1 c');
    expect(sockets).toHaveLength(1);
    await show({ ...props, token: runs.feedToken({ tags: ['b'] }) });
    await showing('open 1 b');
    await show(null);
    await expect.poll(() => sockets.every((socket) => socket.isClosed())).toBe(true);
    expect(errors).toEqual([]);
  });
});

test('on a server it renders, and asks for no token', () => {
  let asked = 0;
  const Run = () => useRun({ token: () => `${++asked}` }).connection;
  expect([renderToString(createElement(Run)), asked]).toEqual(['connecting', 0]);
  const Runs = () => useRuns({ token: () => `${++asked}` }).connection;
  expect([renderToString(createElement(Runs)), asked]).toEqual(['connecting', 0]);
});

test.runIf(needs('chromium'))('both hooks pass on the activity and the counters', async () => {
  const { runs, show, showing } = await openApp();
  const { id, token } = await runs.open({ name: 'Import' });
  const { scope } = startJob(runs, id);
  scope.setActivity('Reading');
  scope.count('rows', 3);
  await show({ token });
  await showing('open running Reading 3');
  await show({ list: true, token: runs.feedToken({ all: true }) });
  await showing('open 1 Import Reading 3');
});
