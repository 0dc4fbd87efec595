import { createServer } from 'node:http';
import { build } from 'esbuild';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { useRun } from 'scopebus/react';
import { describe, expect, test } from 'vitest';
import { aborted, needs, root, sleep } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { startJob, startLive } from '../support/live.js';

const APP = `import { createElement as h, StrictMode } from 'react'; import { createRoot } from 'react-dom/client'; import { useRun } from 'scopebus/react';
  function Run({ token, id }) {
    const run = useRun({ token: id ? () => token : token, key: id });
    return h('button', { onClick: run.cancel }, [run.connection, run.status, ...run.messages.map(({ text }) => text)].join(' '));
  }
  const root = createRoot(document.body.appendChild(document.createElement('div')));
  window.show = (props) => root.render(h(StrictMode, null, props && h(Run, props)));`;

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
});

test('on a server it renders, and asks for no token', () => {
  let asked = 0;
  const Run = () => useRun({ token: () => `${++asked}` }).connection;
  expect([renderToString(createElement(Run)), asked]).toEqual(['connecting', 0]);
});
