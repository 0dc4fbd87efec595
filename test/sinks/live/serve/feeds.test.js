import { expect, test } from 'vitest';
import { range, sleep } from '../../../support/basics.js';
import { feedOf } from '../../../support/finding-contract.js';
import { rawClient, SECRET, startJob, startLive } from '../../../support/live.js';
import { startProxy } from '../../../support/net.js';

test.for([
  [undefined, /options must be an object/],
  [{}, /at least one tag, or all: true/],
  [{ tags: [] }, /at least one tag/],
  [{ tags: undefined, all: false }, /at least one tag/],
  [{ all: 'yes' }, /all must be/],
  [{ all: true, tags: ['a'] }, /left out with all/],
  [{ tags: 'user:1' }, /tags must be an array/],
  [{ tags: [undefined] }, /each tag must be/],
  [{ tags: [''] }, /each tag must be/],
  [{ tags: range(10).map((n) => `${n}`.repeat(128)) }, /over 1024 bytes/],
])('feedToken refuses what could grant too much (%#)', async ([options, message]) => {
  const { runs } = await startLive();
  expect(() => runs.feedToken(options)).toThrow(message);
});

test.for([
  [{ tags: range(17).map(String) }, /17 tags, and the most is 16/],
  [{ tags: ['x'.repeat(129)] }, /1 to 128 characters/],
  [{ limit: 101 }, /from 1 to 100/],
  [{ search: 'x'.repeat(201) }, /up to 200 characters/],
  [{ status: 'done' }, /status must be one of/],
])('a limit is refused by name, in list and in a feed (%#)', async ([options, message]) => {
  const { runs, url } = await startLive();
  await expect(runs.list(options)).rejects.toThrow(message);
  expect(await feedOf(url, runs.feedToken({ all: true }), options).loaded()).toMatchObject({
    connection: 'closed',
    error: expect.stringMatching(message),
  });
  if (options.tags) await expect(runs.open(options)).rejects.toThrow(message);
});

test('a token of the wrong kind, a changed one, an expired one and a filter by tags are refused with a reason', async () => {
  const { runs, url, watch } = await startLive({ secret: SECRET });
  const run = await runs.open({ tags: ['a'] });
  const [token, expired] = [runs.feedToken({ tags: ['a'] }), runs.feedToken({ all: true, ttl: 1 })];
  const changed = token.slice(0, 40) + (token[40] === 'A' ? 'B' : 'A') + token.slice(41);
  await sleep(5);
  const feeds = [[run.token], [changed], [expired], [token, { tags: ['a'] }]].map((args) =>
    feedOf(url, ...args).loaded(),
  );
  expect([...(await Promise.all(feeds)), await watch(token).done].map(({ error }) => error)).toEqual([
    'a list needs a token from runs.feedToken',
    'invalid token',
    'token expired',
    'watchRuns: only a token for all runs may filter by tags',
    'a feed token needs the id of a run to watch',
  ]);
});

test("a cancel that is sent with the watch reaches no run that the token lacks, and a run's token names no other", async () => {
  const { runs, url } = await startLive();
  const [mine, theirs] = [await runs.open({ cancel: true, tags: ['a'] }), await runs.open({ tags: ['b'] })];
  for (const token of [
    runs.feedToken({ tags: ['a'], cancel: true }),
    runs.feedToken({ tags: ['b'], ttl: 300 }),
    mine.token,
  ]) {
    const { ws, closed } = await rawClient(url, { token, run: theirs.id });
    ws.send('{"v":1,"type":"cancel"}');
    if (!(await Promise.race([closed, sleep(100)]))) ws.close();
  }
  expect((await runs.list()).runs.map(({ status }) => status)).toEqual(['pending', 'cancelled']);
});

test('a feed comes back after a cut with what it missed, and a busy run sends it few frames', async () => {
  const { runs, port, url } = await startLive();
  const proxy = await startProxy(port);
  const token = runs.feedToken({ all: true });
  const feed = feedOf(proxy.url, token);
  await feed.loaded();
  proxy.cut();
  const { id } = await runs.open({ name: 'busy' });
  await feed.shows(['busy']);
  const { frames } = await rawClient(url, { type: 'feed', token });
  const job = startJob(runs, id);
  const began = Date.now();
  for (const done of range(50, 1)) await sleep(11, job.scope.progress(done, 50));
  await feed.shows(1, ({ runs: [{ progress }] }) => progress?.fraction);
  expect(frames.length).toBeLessThanOrEqual((Date.now() - began) / 200 + 2);
  await job.finish();
});
