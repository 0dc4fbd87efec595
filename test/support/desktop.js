import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { findProgram } from '../../scripts/programs.js';

/**
 * Chromium as people use it. Playwright turns the back/forward cache off and makes every page visible and focused, so
 * this speaks the DevTools protocol itself. Names in `.test` lead to loopback, and are not secure contexts.
 */
export async function openDesktop() {
  const profile = mkdtempSync(join(tmpdir(), 'scopebus-chromium-'));
  const flags = [
    '--headless',
    '--no-sandbox',
    '--disable-gpu',
    '--no-first-run',
    '--no-proxy-server',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-dev-shm-usage',
    '--remote-debugging-pipe',
    '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND',
    `--user-data-dir=${profile}`,
  ];
  const child = spawn(findProgram('chromium'), [...flags, 'about:blank'], {
    stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'exit');
  const waiting = new Map();
  let count = 0;
  let unread = '';
  child.stdio[4].setEncoding('utf8').on('data', (text) => {
    const parts = (unread + text).split('\0');
    unread = parts.pop();
    for (const answer of parts.map((part) => JSON.parse(part))) waiting.get(answer.id)?.(answer);
  });
  const send = (method, params, sessionId) =>
    new Promise((resolve, reject) => {
      waiting.set(++count, ({ error, result }) => (error ? reject(new Error(error.message)) : resolve(result)));
      child.stdio[3].write(`${JSON.stringify({ id: count, method, params, sessionId })}\0`);
    });
  onTestFinished(async () => {
    send('Browser.close').catch(() => {});
    await exited;
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
  });

  /** Opens a tab in front of the others, or with `newWindow` beside them. */
  return async function open(url, options) {
    const { targetId } = await send('Target.createTarget', { url, ...options });
    const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true });
    return {
      async run(expression) {
        const params = { expression, awaitPromise: true, returnByValue: true, userGesture: true };
        const { result, exceptionDetails } = await send('Runtime.evaluate', params, sessionId);
        if (exceptionDetails) throw new Error(result.description);
        return result.value;
      },
      show: () => send('Target.activateTarget', { targetId }),
      close: () => send('Target.closeTarget', { targetId }),
      send: (method, params) => send(method, params, sessionId),
    };
  };
}
