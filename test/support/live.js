import { once } from 'node:events';
import { createServer } from 'node:http';
import { runScope } from 'scopebus';
import { watchRun } from 'scopebus/client';
import { createLiveRuns } from 'scopebus/live';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { gate } from './basics.js';
import { listen } from './net.js';

export const SECRET = 'a test secret of at least thirty-two characters';

export function watch(url, token, options) {
  const watcher = watchRun({ url, token, WebSocket, transport: 'websocket', ...options });
  onTestFinished(() => watcher.close());
  const until = (check) => expect.poll(() => Boolean(check(watcher.getSnapshot()))).toBe(true);
  return { ...watcher, until, opened: () => until(({ connection }) => connection === 'open') };
}

export async function startLive({ port: wanted, server = createServer(), ...options } = {}) {
  const runs = createLiveRuns({ server, ...options });
  const port = await listen(server, wanted);
  onTestFinished(() => runs.close());
  const url = `ws://127.0.0.1:${port}${options.path ?? '/scopebus'}`;
  return { server, runs, port, url, watch: (token, watchOptions) => watch(url, token, watchOptions) };
}

/** A scope that publishes to the run until the test calls `finish`. */
export function startJob(runs, id, { sink, ...options } = {}) {
  const finished = gate();
  let scope;
  const done = runScope({ name: 'job', sinks: [runs.sink(id, sink)], ...options }, (opened) => {
    scope = opened;
    return finished;
  });
  const finish = (result) => {
    finished.open(result);
    return done;
  };
  return { scope, finish };
}

/** A bare WebSocket that notes the frames that it gets. */
export async function rawClient(url, first, options) {
  const ws = new WebSocket(url, options);
  const frames = [];
  const closed = new Promise((resolve) => ws.on('close', (code, reason) => resolve({ code, reason: String(reason) })));
  ws.on('message', (data) => frames.push(String(data))).on('error', () => {});
  onTestFinished(() => ws.terminate());
  await once(ws, 'open');
  if (first) ws.send(JSON.stringify({ v: 1, type: 'watch', ...first }));
  return { ws, frames, closed };
}

/** The part of a watcher's snapshot that the server has too. */
export function runPart({ connection, error, canCancel, clockOffset, ...run }) {
  return run;
}
