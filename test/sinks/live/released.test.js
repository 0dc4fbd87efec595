import { createServer } from 'node:http';
import { CurrentScope } from 'scopebus';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { aborted, range, texts } from '../../support/basics.js';
import { startJob, startLive, watch } from '../../support/live.js';
import { listen, startProxy } from '../../support/net.js';
import { hasRelease, RELEASES, released } from '../../support/released.js';

test.runIf(hasRelease).for(RELEASES)('a client of %s watches, resumes and cancels on this server', async (commit) => {
  const { watchRun } = await import(released('scopebus/client', commit));
  const { runs, port } = await startLive();
  const proxy = await startProxy(port);
  const { token } = await runs.start({ cancel: true, expose: ['result'] }, async ({ signal }) => {
    CurrentScope.info('before');
    CurrentScope.setActivity('Waiting');
    CurrentScope.count('rows');
    await aborted(signal);
    CurrentScope.info('after');
  });
  const watcher = watchRun({ url: proxy.url, token, WebSocket });
  onTestFinished(watcher.close);
  await expect.poll(() => watcher.getSnapshot().messages.length).toBe(1);
  proxy.cut();
  watcher.cancel();
  const { status, messages } = await watcher.done;
  expect([status, texts(messages)]).toEqual(['cancelled', ['before', 'after']]);
});

test.runIf(hasRelease).for(RELEASES.flatMap((commit) => ['valid', 'refused'].map((first) => [commit, first])))(
  'this client gets each of its runs from a server of %s, when the first token is %s',
  async ([commit, first]) => {
    const { createLiveRuns } = await import(released('scopebus/live', commit));
    const server = createServer((_, response) => response.writeHead(404).end());
    const runs = createLiveRuns({ server });
    onTestFinished(runs.close);
    const proxy = await startProxy(await listen(server));
    const opened = await Promise.all(range(5).map(() => runs.open({ cancel: true })));
    const jobs = opened.map(({ id }) => startJob(runs, id));
    const refused = first === 'refused' && watch(proxy.url, 'nonsense', { transport: 'auto' });
    const watchers = opened.map(({ token }) => watch(proxy.url, token, { transport: 'auto' }));
    await Promise.all(watchers.map(({ opened }) => opened()));
    proxy.cut();
    watchers[3].cancel();
    await aborted(jobs[3].scope.signal);
    for (const [n, { scope, finish }] of jobs.entries()) await finish(scope.info(`${n}`));
    const ends = await Promise.all(watchers.map(({ done }) => done));
    expect(ends.map(({ status, messages }) => [status, ...texts(messages)])).toEqual(
      range(5).map((n) => [n === 3 ? 'cancelled' : 'succeeded', `${n}`]),
    );
    if (refused) expect((await refused.done).error).toBe('invalid token');
  },
);

test.runIf(hasRelease).for(RELEASES)('a client of %s shows one bar for a run in parts', async (commit) => {
  const { watchRun } = await import(released('scopebus/client', commit));
  const { runs, url } = await startLive();
  const { id: runId, token } = await runs.open({ parts: 4 });
  const watcher = watchRun({ url, token, WebSocket });
  onTestFinished(watcher.close);
  await runs.attempt({ runId, part: 0 }, () => {});
  await runs.attempt({ runId, part: 1 }, async (scope) => {
    scope.progress(1, 2);
    await expect.poll(() => watcher.getSnapshot().progress?.fraction).toBe(0.375);
  });
  for (const part of [2, 3]) await runs.attempt({ runId, part }, () => {});
  expect(await watcher.done).toMatchObject({ status: 'succeeded', progress: { fraction: 1 } });
});
