import fc from 'fast-check';
import { CurrentScope, flush, runScope } from 'scopebus';
import { watchRuns } from 'scopebus/client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { aborted, gate, range, seeded, texts } from './basics.js';
import { startJob, startLive } from './live.js';
import { countOf, problems } from './problems.js';
import { SEARCHES } from './searches.js';

const names = ({ runs }) => runs.map(({ name }) => name);
const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';

export function feedOf(url, token, options) {
  const feed = watchRuns({ url, token, WebSocket, transport: 'websocket', ...options });
  onTestFinished(feed.close);
  return {
    ...feed,
    /** Resolves to the snapshot once the page has come, or was refused. */
    loaded: () => new Promise((resolve) => feed.subscribe((snapshot) => snapshot.loading || resolve(snapshot))),
    shows: (expected, read = names) => expect.poll(() => read(feed.getSnapshot())).toEqual(expected),
  };
}

/** How runs are found on any store. Each call of `storeOptions` has to give a store with no runs in it. */
export function findingContract(storeOptions) {
  async function start(limits) {
    const options = await storeOptions();
    const live = await startLive({ ...options, limits });
    live.server.on('request', live.runs.middleware);
    const finished = async (startOptions, job = () => {}) => {
      const { id, done } = await live.runs.start(startOptions, job);
      return done.then(() => id);
    };
    // On a shared store the jobs of feeds run in a second instance, as they would in a worker.
    const worker = async () => (options.store ? (await startLive({ ...options, limits })).runs : live.runs);
    return { ...live, finished, worker, feed: (token, feedOptions) => feedOf(live.url, token, feedOptions) };
  }

  describe('finding runs', () => {
    test('a summary has the name, tags, status, progress, times, counts and trace', async () => {
      const { runs, finished } = await start();
      const before = Date.now();
      const id = await finished(
        {
          name: 'import',
          tags: ['user:1', 'big'],
          carrier: { version: 1, traceparent: `00-${TRACE}-00f067aa0ba902b7-01` },
        },
        () => {
          for (const level of ['info', 'warn', 'warn']) CurrentScope[level]('x');
          CurrentScope.pushMessage({ text: 'x', level: 'error', internal: true });
          CurrentScope.progress(3, 4);
        },
      );
      const unnamed = await runs.open();
      await startJob(runs, unnamed.id, { name: 'from its scope' }).finish();
      const page = await runs.list();
      const time = expect.toSatisfy((value) => value >= before && value <= Date.now());
      expect([names(page), page.next]).toEqual([['from its scope', 'import'], undefined]);
      expect(page.runs[1]).toEqual({
        id,
        name: 'import',
        tags: ['user:1', 'big'],
        status: 'succeeded',
        progress: { done: 3, total: 4, fraction: 0.75 },
        createdAt: time,
        startedAt: time,
        endedAt: time,
        counts: { info: 1, warn: 2 },
        traceId: TRACE,
        cancelRequested: false,
      });
      for (const search of [id, TRACE.toUpperCase(), ' IMP '])
        expect(names(await runs.list({ search }))).toEqual(['import']);
    });

    test('pages are newest first, and each run comes once, also while more are opened', async () => {
      const { runs } = await start();
      for (const n of range(25)) await runs.open({ name: `${n}`, tags: n % 2 ? ['odd'] : [] });
      const seen = [];
      for (let page = { next: undefined }; seen.length === 0 || page.next; await runs.open({ name: 'newer' })) {
        page = await runs.list({ limit: 10, after: page.next });
        seen.push(names(page));
      }
      expect([seen.length, seen.flat()]).toEqual([3, range(25).reverse().map(String)]);
      expect(await runs.list({ tags: ['odd'], limit: 12 })).toMatchObject({ runs: { length: 12 }, next: undefined });
    });

    test('filters combine, and a run must have every tag', async () => {
      const { runs, finished } = await start();
      await finished({ name: 'Price import', tags: ['a', 'b'] });
      await finished({ name: 'Stock import', tags: ['a'] }, () => null.x);
      await runs.open({ name: 'Price export 商品価格', tags: ['b'] });
      const found = async (options) => names(await runs.list(options)).map((name) => name.slice(0, 12));
      expect(
        await Promise.all(
          [
            { tags: ['a', 'b'] },
            { status: 'failed' },
            { status: ['pending', 'succeeded'] },
            { search: 'imp pri' },
            { search: '価格', tags: ['b'] },
            { search: 'import', status: 'pending' },
            { tags: ['c'] },
          ].map(found),
        ),
      ).toEqual([
        ['Price import'],
        ['Stock import'],
        ['Price export', 'Price import'],
        ['Price import'],
        ['Price export'],
        [],
        [],
      ]);
    });

    test('a name is found by its words in any script and case', async () => {
      const { runs } = await start();
      for (const [name, finding, missing] of SEARCHES) {
        await runs.open({ name });
        for (const search of finding) expect(names(await runs.list({ search })), search).toContain(name);
        for (const search of missing) expect(names(await runs.list({ search })), search).not.toContain(name);
      }
    });

    test('odd text stays text, in names, tags, searches and messages', async () => {
      const { runs, finished } = await start();
      const odd = [
        `it's "quoted"`,
        '100%',
        '%',
        '_',
        '\\',
        'a\0b',
        '\ud800',
        '\udc00',
        '\ufffd',
        '<b>bold</b>',
        "'); DROP TABLE runs; --",
        'x:* & !y',
        '{a,b}',
        'NULL',
      ];
      for (const text of odd) {
        const id = await finished({ name: text, tags: [text] }, () => CurrentScope.info(text));
        expect(texts((await runs.snapshot(id)).messages)).toEqual([text]);
      }
      for (const text of odd) {
        expect((await runs.list({ tags: [text] })).runs).toMatchObject([{ name: text, tags: [text] }]);
        expect(names(await runs.list({ search: text }))).toSatisfy(
          (found) => found.includes(text) && found.length <= 3,
        );
      }
      expect(problems).toEqual([]);
    });

    test('delete removes a run and its history, tells its watchers, and a job that goes on cannot bring it back', async () => {
      const { runs, finished, watch, feed } = await start();
      const ended = await finished({ name: 'ended' }, () => CurrentScope.info('x'));
      const { id, token } = await runs.open({ name: 'running' });
      const job = startJob(runs, id);
      const [watcher, all] = [watch(token), feed(runs.feedToken({ all: true }))];
      await Promise.all([watcher.opened(), all.shows(['running', 'ended'])]);
      expect([
        await runs.delete(ended),
        await runs.delete(id),
        await runs.delete(id),
        await runs.delete('unknown'),
      ]).toEqual([true, true, false, false]);
      expect((await watcher.done).error).toBe('unknown run');
      await all.shows([]);
      job.scope.info('unheard');
      await job.finish();
      await flush();
      expect([
        await runs.snapshot(id),
        await runs.snapshot(ended),
        (await runs.list()).runs,
        countOf('dropped'),
      ]).toEqual([undefined, undefined, [], 1]);
      await expect(runs.updateState(id, () => 1)).rejects.toThrow(/unknown run/);
    });

    test('an ended run stays for keepFor, and an abandoned one for runTtl', async () => {
      const { runs, finished } = await start({ runTtl: 400, keepFor: 2000 });
      const id = await finished({ name: 'ended' });
      await runs.open({ name: 'abandoned' });
      await expect.poll(async () => names(await runs.list())).toEqual(['ended']);
      await expect.poll(async () => [names(await runs.list()), await runs.snapshot(id)]).toEqual([[], undefined]);
    });

    test.for(['websocket', 'http'])(
      'over %s, a feed shows new runs, progress and outcomes, and its token watches and cancels them',
      async (transport) => {
        const { runs, feed, watch, worker } = await start({ lostAfter: 40_000 });
        const token = runs.feedToken({ tags: ['user:1'], cancel: true });
        const [mine, running] = [feed(token, { transport }), feed(token, { transport, status: 'running' })];
        expect(await mine.loaded()).toMatchObject({ runs: [], connection: 'open' });
        const [jobs, step] = [await worker(), gate()];
        await jobs.start({ name: 'theirs', tags: ['user:10'] }, () => {});
        const { id } = await jobs.start({ name: 'mine', tags: ['user:1', 'PRIVATE'] }, async (scope) => {
          await step;
          scope.progress(1, 2);
          scope.warn('Halfway');
          await aborted(scope.signal);
        });
        const state = ({ runs: [first] }) => [first?.status, first?.progress?.fraction, first?.counts.warn];
        await Promise.all([mine.shows(['running', undefined, undefined], state), running.shows(['mine'])]);
        step.open();
        await mine.shows(['running', 0.5, 1], state);
        const watcher = watch(token, { run: id, transport });
        watcher.cancel();
        expect(await watcher.done).toMatchObject({ status: 'cancelled', messages: [{ text: 'Halfway' }] });
        await Promise.all([mine.shows(['cancelled', 0.5, 1], state), running.shows([])]);
        const shown = JSON.stringify(mine.getSnapshot()) + Buffer.from(token.split('.')[2], 'base64url') + token;
        expect([names(mine.getSnapshot()), /PRIVATE|user:/.test(shown)]).toEqual([['mine'], false]);
      },
    );

    test.for(['websocket', 'http'])(
      'over %s, a feed pages, searches, and pushes its last run off the page',
      async (transport) => {
        const { runs, feed } = await start();
        for (const name of ['one', 'two', 'three']) await runs.open({ name, tags: [name] });
        const all = feed(runs.feedToken({ all: true }), { limit: 2, transport });
        await all.shows(['three', 'two']);
        await runs.open({ name: 'four' });
        await all.shows(['four', 'three']);
        all.nextPage();
        expect(await all.loaded()).toMatchObject({
          page: 2,
          hasNext: false,
          runs: [{ name: 'two', tags: ['two'] }, { name: 'one' }],
        });
        all.previousPage();
        expect(await all.loaded()).toMatchObject({
          page: 1,
          hasNext: true,
          runs: [{ name: 'four' }, { name: 'three' }],
        });
        all.setFilter({ search: 'ignored' });
        all.setFilter({ search: 't' });
        expect(names(await all.loaded())).toEqual(['three', 'two']);
        all.setFilter({ tags: ['one'] });
        expect(names(await all.loaded())).toEqual(['one']);
        all.close();
        await expect.poll(() => runs.stats().watchers).toBe(0);
      },
    );

    test('no feed token lists, finds, counts, watches or cancels a run that lacks one of its tags', async () => {
      const { runs, feed, watch } = await start();
      const TAGS = ['user:1', 'user:10', 'User:1', 'user:1 ', 'user:%', 'org:1', 'user:1,org:1', '\ud800', '\ufffd'];
      const plans = fc.sample(fc.subarray(TAGS, { maxLength: 4 }), { seed: 14, numRuns: 14 });
      const opened = [];
      for (const tags of [...plans, ['user:10'], ['user:1', 'org:1']]) {
        const { id } = await runs.open({ name: `job ${opened.length}`, tags });
        await runScope({ sinks: [runs.sink(id, { keepOpen: true })] }, () => CurrentScope.info('shared words'));
        opened.unshift({ id, tags });
      }
      const searches = [undefined, 'job', 'shared', ...TAGS, ...opened.map(({ id }) => id)];
      await fc.assert(
        fc.asyncProperty(
          fc.subarray(TAGS, { minLength: 1, maxLength: 2 }),
          fc.constantFrom(...searches),
          async (tags, search) => {
            const token = runs.feedToken({ tags, cancel: true });
            const allowed = opened.filter((run) => tags.every((tag) => run.tags.includes(tag))).map(({ id }) => id);
            const feeds = [feed(token), feed(token, { search }), feed(token, { limit: Math.max(1, allowed.length) })];
            const [listed, found, full] = await Promise.all(feeds.map(({ loaded }) => loaded()));
            expect(listed.runs.map(({ id }) => id)).toEqual(allowed);
            expect([found.runs.filter(({ id }) => !allowed.includes(id)), full.hasNext]).toEqual([[], false]);
            const others = opened.filter(({ id }) => !allowed.includes(id)).map(({ id }) => watch(token, { run: id }));
            for (const watcher of others) watcher.cancel();
            for (const { done } of others)
              expect(await done).toMatchObject({ error: 'unknown run', messages: [], scopes: [] });
            for (const { close } of feeds) close();
          },
        ),
        { seed: 14, numRuns: 15, examples: [[['user:1'], 'job']] },
      );
      expect(
        (await runs.list({ status: 'running' })).runs.filter(({ cancelRequested }) => !cancelRequested),
      ).toHaveLength(opened.length);
    });

    test('through any changes, each feed shows what a fresh list gives', async () => {
      const { runs, feed, worker } = await start({ lostAfter: 40_000 });
      const [jobs, random, token] = [await worker(), seeded(20), runs.feedToken({ all: true })];
      const pick = (list) => list[random(list.length)];
      const queries = [
        { limit: 3 },
        { tags: ['a'], limit: 2 },
        { tags: ['a', 'b'], status: ['pending', 'failed'], limit: 2 },
        { status: ['pending', 'running', 'stalled'], limit: 3 },
        { status: ['failed', 'succeeded'], limit: 4 },
        { search: 'even', limit: 2 },
      ];
      const feeds = queries.map((query) => feed(token, query));
      const model = [];
      const fitting = ({ tags = [], status, search = '', limit }) =>
        model
          .filter((run) => !run.deleted && tags.every((tag) => run.tags.includes(tag)))
          .filter((run) => (status?.includes(run.status) ?? true) && run.name.startsWith(search))
          .slice(0, limit)
          .map(({ name, status }) => `${name} ${status}`);
      const read = (page) => page.runs.map(({ name, status }) => `${name} ${status}`);
      for (const n of range(90, 1)) {
        const [run, action] = [pick(model), random(100)];
        if (!run || action < 40) {
          const opened = { name: `${n % 2 ? 'odd' : 'even'} ${n}`, tags: pick([[], ['a'], ['b'], ['a', 'b']]) };
          model.unshift({ ...opened, ...(await jobs.open(opened)), status: 'pending' });
        } else if (action > 85) run.deleted = (await jobs.delete(run.id)) || true;
        else if (run.status === 'pending' && !run.deleted) {
          run.status = pick(['succeeded', 'failed', 'cancelled']);
          await jobs.end(run.id, run.status);
        }
        if (n % 15 > 0) continue;
        for (const [index, query] of queries.entries()) {
          expect(read(await runs.list(query))).toEqual(fitting(query));
          await feeds[index].shows(fitting(query), read);
        }
      }
    });

    test('runs that expire leave every feed that shows them', async () => {
      const { runs, feed } = await start({ runTtl: 1500, keepFor: 1500, lostAfter: 1200 });
      const feeds = range(60).map((n) => feed(runs.feedToken({ tags: [`user:${n}`] })));
      await Promise.all(feeds.map(({ loaded }) => loaded()));
      await Promise.all(range(60).map((n) => runs.open({ name: 'job', tags: [`user:${n}`] })));
      await Promise.all(feeds.map(({ shows }) => shows(['job'])));
      await expect.poll(async () => (await runs.list()).runs).toEqual([]);
      await Promise.all(feeds.map(({ shows }) => shows([])));
    });

    test('a search covers only what a watcher may read', async () => {
      const { runs, finished } = await start();
      await finished({ name: 'import', tags: ['hiddentag'], attributes: { user: 'hiddenattribute' } }, () => {
        CurrentScope.info('Imported', { value: 'hiddendata' });
        CurrentScope.pushMessage({ text: 'hiddeninternal', internal: true });
        CurrentScope.error('Failed: hiddenerror', new Error('hiddenerror'));
        return 'hiddenresult';
      }).then((id) => runs.updateState(id, () => 'hiddenstate'));
      expect([names(await runs.list({ search: 'import' })), names(await runs.list({ search: 'hidden' }))]).toEqual([
        ['import'],
        [],
      ]);
    });
  });
}
