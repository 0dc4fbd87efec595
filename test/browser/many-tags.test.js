import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { needs, root } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { startJob, startLive } from '../support/live.js';

const TAGS = 300;
const PATIENT = { timeout: 30_000 };

describe.runIf(needs('chromium'))(`${TAGS} tags on one page`, () => {
  test.for([
    ['a WebSocket', true, { upgrades: 1, streams: 0 }],
    ['HTTP', false, { upgrades: 0, streams: 1 }],
  ])('each show their own run, over one connection: %s', { timeout: 90_000 }, async ([, sockets, expected]) => {
    const script = readFileSync(join(root, 'dist/element.min.js'));
    const seen = { upgrades: 0, streams: 0 };
    const server = createServer((request, response) => {
      if (request.method === 'POST') seen.streams++;
      runs.middleware(request, response, () => {
        response.setHeader('content-type', request.url === '/' ? 'text/html' : 'text/javascript');
        response.end(request.url === '/' ? `<script src="/element.js" defer></script>${tags.join('')}` : script);
      });
    });
    const { runs, port } = await startLive({ server });
    const opened = await Promise.all(Array.from({ length: TAGS }, () => runs.open()));
    const jobs = opened.map(({ id }) => startJob(runs, id));
    const transport = sockets ? 'websocket' : 'http';
    const tags = opened.map(
      ({ token }) => `<scope-progress compact transport="${transport}" token="${token}"></scope-progress>`,
    );
    const { page, errors } = await openPage('about:blank');
    page.on('websocket', () => seen.upgrades++);
    await page.goto(`http://127.0.0.1:${port}/`);
    const views = page.locator('scope-progress');
    const read = (key) => views.evaluateAll((all, key) => all.map(({ snapshot }) => snapshot?.[key]), key);

    await expect.poll(() => read('connection'), PATIENT).toEqual(Array(TAGS).fill('open'));
    expect(runs.stats().watchers).toBe(TAGS);
    for (const [index, { scope }] of jobs.entries()) scope.info(`Job ${index}`);
    await expect
      .poll(() => read('messages'), PATIENT)
      .toMatchObject(jobs.map((_, index) => [{ text: `Job ${index}` }]));
    await views.last().scrollIntoViewIfNeeded();
    await views
      .last()
      .getByText(`Job ${TAGS - 1}`)
      .first()
      .waitFor();
    await Promise.all(jobs.map(({ finish }) => finish()));
    await expect.poll(() => read('status'), PATIENT).toEqual(Array(TAGS).fill('succeeded'));
    expect([seen, errors]).toEqual([expected, []]);
  });
});
