import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { CurrentScope, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { findProgram } from '../../scripts/programs.js';
import { finish, listen, options } from '../support/case.js';
import { percentile } from '../support/numbers.js';

const MESSAGES = 50_000;
const CODES = 20;
const FORM = options.summary ? 'summary' : '';

const script = readFileSync(new URL(import.meta.resolve('scopebus/element.min.js')));
const server = createServer(({ url }, response) => {
  response.setHeader('content-type', url === '/' ? 'text/html' : 'text/javascript');
  response.end(url === '/' ? `<script src="/element.js"></script><scope-progress ${FORM} token="${token}">` : script);
});
const runs = createLiveRuns({ server });
const { id, token } = await runs.open();
const browser = await chromium.launch({ executablePath: findProgram('chromium') });
const page = await browser.newPage();
await page.goto(`http://127.0.0.1:${await listen(server)}/`);
await page.waitForFunction(() => document.querySelector('scope-progress').snapshot.connection === 'open');

// The time from each drawn frame to the next, until the run has ended.
const watching = page.evaluate(async (searching) => {
  const element = document.querySelector('scope-progress');
  const times = [];
  const search = element.shadowRoot.querySelector('input');
  while (element.snapshot.connection !== 'closed') {
    times.push(await new Promise(requestAnimationFrame));
    // In the summary form, the reader has a group open.
    element.shadowRoot.querySelector('[part=problem] details')?.toggleAttribute('open', true);
    // A key every sixth frame is a fast typist, and each makes the element search every message again.
    if (!searching || times.length % 6 !== 0) continue;
    search.value = 'row 123'.slice(0, (times.length / 6) % 8);
    search.dispatchEvent(new Event('input'));
  }
  return { shown: element.snapshot.messages.length, gaps: times.slice(1).map((time, index) => time - times[index]) };
}, options.searching);
await runScope({ name: 'import', sinks: [runs.sink(id)] }, async () => {
  for (let row = 1; row <= MESSAGES; row++) {
    if (options.summary) {
      CurrentScope.pushMessage({ level: 'warn', code: `price.${row % CODES}`, text: `Row ${row} has no price` });
      CurrentScope.setActivity(`Reading row ${row}`);
      CurrentScope.count('skipped');
    } else CurrentScope.info(`Row ${row} imported`);
    CurrentScope.progress(row, MESSAGES);
    if (row % 100 === 0) await setTimeout(10);
  }
});
const { shown, gaps } = await watching;
if (options.summary) assert.equal(await page.locator('[part=problem]').count(), CODES);
await browser.close();
assert.equal(shown, MESSAGES);
finish({ median: percentile(gaps, 0.5), p99: percentile(gaps, 0.99) });
