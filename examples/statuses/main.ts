import { deepStrictEqual } from 'node:assert';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { collect, runScope } from 'scopebus';
import { assertIsolated, assertMessage } from 'scopebus/assert';
import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';
import { listen } from '../duplicates/site.js';
import * as after from './after.js';
import * as before from './before.js';

const SPRING = ['A-1,9.50', 'X-7,3.00', 'B-1'];
const AUTUMN = ['A-2,4.25', 'Y-9,1.10'];

console.log('Before and after, the library returns the same:');
const statuses = await after.checkPrices(SPRING);
deepStrictEqual(statuses, await before.checkPrices(SPRING));
for (const { type, message } of statuses) console.log(`  ${type}: ${message}`);

console.log('Now a log hears it too:');
await runScope({ name: 'import', sinks: [loggerSink()] }, () => after.checkPrices(SPRING));

assertMessage(await collect(() => after.checkPrices(SPRING)), { code: 'prices.error', text: 'B-1' });
await assertIsolated([() => after.checkPrices(SPRING), () => after.checkPrices(AUTUMN)]);
console.log('A test hears it, and finds that calls at once keep their own messages.');

const server = createServer();
const runs = createLiveRuns({ server, scripts: true });
const longList = Array.from({ length: 400 }, (_, row) => (row % 40 === 0 ? `X-${row},2.00` : 'A-1,9.50'));
async function showPage({ url }: IncomingMessage, response: ServerResponse): Promise<ServerResponse> {
  if (url !== '/') return response.writeHead(404).end();
  const { token } = await runs.start('Import', () => after.checkPrices([...longList, 'B-1']));
  const tags = `<script src="/scopebus/element.js"></script><scope-progress token="${token}"></scope-progress>`;
  return response.setHeader('Content-Type', 'text/html').end(`<!doctype html>${tags}`);
}
server.on('request', (request, response) => runs.middleware(request, response, () => showPage(request, response)));
console.log(`A page hears it at ${await listen(server, process.env.PORT || '3000')}`);
