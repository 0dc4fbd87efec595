import assert from 'node:assert/strict';
import { once } from 'node:events';
import { watchRun } from 'scopebus/client';
import { WebSocket } from 'ws';
import { options } from '../support/case.js';

const { port, perRun, messages } = options;
process.send('started');
const [tokens] = await once(process, 'message');
const watches = [];
for (const [run, token] of tokens.entries()) {
  const opening = Array.from({ length: perRun }, () => {
    // Watches of one address would share a connection, and each stands for a page of its own.
    const watch = watchRun({ url: `ws://127.0.0.1:${port}/scopebus?page=${watches.length}`, token, WebSocket });
    watches.push([run, watch]);
    return new Promise((resolve) => watch.subscribe(({ connection }) => connection === 'open' && resolve()));
  });
  await Promise.all(opening);
}
process.send('connected');

for (const [run, watch] of watches) {
  const seen = await watch.done;
  const wanted = Array.from({ length: messages }, (_, row) => `Run ${run}, row ${row}`);
  assert.deepEqual([seen.status, seen.messages.map(({ text }) => text)], ['succeeded', wanted]);
}
process.send('complete');
