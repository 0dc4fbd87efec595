import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { CurrentScope, flush, runScope } from 'scopebus';
import { watchRun } from 'scopebus/client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { range, root, texts } from '../../support/basics.js';
import { startJob, startLive } from '../../support/live.js';

test.for([
  ['client', 7000],
  ['element', 22_000],
  ['runs-element', 25_000],
])('scopebus/%s needs no package and is at most %i bytes, minified and gzipped', async ([entry, limit]) => {
  const { outputFiles, metafile } = await build({
    stdin: { contents: `export * from 'scopebus/${entry}'`, resolveDir: root },
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((name) => !/^(<stdin>|dist\/esm\/(?!shared-core))/.test(name))).toEqual(
    [],
  );
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThanOrEqual(limit);
});

test('reconnects back off with jitter, up to ten seconds, and stop at close()', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const times = [];
  class Unreachable {
    constructor() {
      times.push(Date.now());
      queueMicrotask(() => this.onclose?.({ code: 1006, reason: '' }));
    }
    close() {}
  }
  const watcher = watchRun({ url: 'ws://127.0.0.1', token: 't', WebSocket: Unreachable, transport: 'websocket' });
  await vi.advanceTimersByTimeAsync(120_000);
  const gaps = times.slice(1).map((time, index) => time - times[index]);
  expect(
    gaps.every(
      (gap, index) => gap >= Math.min(125 * 2 ** index, 5000) - 1 && gap <= Math.min(250 * 2 ** index, 10_000),
    ),
  ).toBe(true);
  expect(new Set(gaps.slice(-8)).size).toBeGreaterThan(4);
  watcher.close();
  expect([vi.getTimerCount(), (await watcher.done).connection]).toEqual([0, 'closed']);
});

test('a listener that throws stops no other, and messages past maxMessages count as missed', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => logged.mockRestore());
  const { runs, watch } = await startLive();
  const { id, token } = await runs.open();
  const watcher = watch(token, { maxMessages: 2 });
  let last;
  watcher.subscribe(({ connection }) => connection === 'connecting' || null.x);
  watcher.subscribe((snapshot) => (last = snapshot));
  await runScope({ sinks: [runs.sink(id)] }, () => range(5).map((n) => CurrentScope.info(`${n}`)));
  expect(await watcher.done).toBe(last);
  expect([texts(last.messages), last.missed, logged.mock.calls.length > 0]).toEqual([['3', '4'], 3, true]);
});

test('with a long history, updates that come close together all show, though the run then falls silent', async () => {
  const { runs, watch } = await startLive();
  const { id, token } = await runs.open();
  const { scope, finish } = startJob(runs, id);
  const watcher = watch(token, { maxMessages: 30_000 });
  await watcher.opened();
  for (const n of range(40_000)) if (!scope.info(`${n}`) && n % 100 === 0) await flush();
  scope.progress(9, 10);
  await watcher.until(({ progress }) => progress?.done === 9);
  const { messages, missed } = watcher.getSnapshot();
  expect([missed, texts(messages)]).toEqual([10_000, range(30_000, 10_000).map(String)]);
  await finish();
});

test('bad options throw', () => {
  expect(() => watchRun({ url: 'ws://127.0.0.1', WebSocket })).toThrow(/token must be/);
  expect(() => watchRun({ url: 'ws://127.0.0.1', token: 't', transport: 'sse' })).toThrow(/transport must be/);
  expect(() => watchRun({ token: 't', WebSocket })).toThrow(/url must be/);
});
