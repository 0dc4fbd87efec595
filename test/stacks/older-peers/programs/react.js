import { once } from 'node:events';
import { createServer } from 'node:http';
import { parseHTML } from 'linkedom';
import { createElement, StrictMode } from 'react';
import { CurrentScope, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { useRun } from 'scopebus/react';
import { WebSocket } from 'ws';
import { until } from './until.js';

const { window, document } = parseHTML('<html><body><main></main></body></html>');
Object.assign(globalThis, { window, document });
globalThis.navigator ??= { userAgent: '' };
const { createRoot } = await import('react-dom/client');

const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const runs = createLiveRuns({ server });
const { id, token } = await runs.open({ cancel: true });

function Import() {
  const run = useRun({ url: `ws://127.0.0.1:${server.address().port}/scopebus`, token, WebSocket });
  return createElement('button', { type: 'button', onClick: run.cancel }, `${run.status}: ${run.messages[0]?.text}`);
}

const main = document.querySelector('main');
const root = createRoot(main);
root.render(createElement(StrictMode, null, createElement(Import)));
const job = runScope({ name: 'import', sinks: [runs.sink(id)] }, async (scope) => {
  CurrentScope.info('reading');
  await once(scope.signal, 'abort');
  scope.signal.throwIfAborted();
}).catch(() => {});

await until(() => main.textContent.includes('reading'));
const shown = [main.textContent];
main.querySelector('button').click();
await job;
await until(() => !main.textContent.startsWith('running'));
console.log(JSON.stringify([...shown, main.textContent]));
root.unmount();
await runs.close();
server.close();
