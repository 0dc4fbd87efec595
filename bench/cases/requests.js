import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { finish, listen, options, startPartner, tempFile } from '../support/case.js';
import { pinoToFile } from '../support/loggers.js';
import { checkShape, SHAPES } from '../support/shapes.js';
import { traceFor } from '../support/work.js';

/** On Node 20, Express is several times as slow, and has settled in fewer requests. */
const slow = options.framework === 'express' && process.versions.node.startsWith('20.');
/** After Node 20, the compiler's threads are still at work after 10,000 requests, and their time would be counted. */
const SETTLED = slow ? 5000 : process.versions.node.startsWith('20.') ? 10_000 : 30_000;
const WARM_UP = options.trial ? SETTLED / 2 : SETTLED;
const REQUESTS = options.trial ? (slow ? 2500 : 5000) : 25_000;
const ROUTE = '/rows/:number';
/** Every line is counted, and one in this many is compared with what was logged. */
const CHECK_EVERY = 7;

const { flat } = SHAPES;
const ours = options.logger === 'scopebus';
const path = tempFile();
const { logger, log, close } = await (ours ? scopebus() : pino());

async function scopebus() {
  const { CurrentScope, configure, flush } = await import('scopebus');
  const { loggerSink } = await import('scopebus/logger');
  configure({ sinks: [loggerSink({ destination: path, summary: true })], redact: ['password', 'authorization'] });
  return { log: (_, row) => CurrentScope.info(flat.text(row), flat.data(row)), close: flush };
}

async function pino() {
  const log = (request, row) => request.log.info(flat.data(row), flat.text(row));
  return { ...(await pinoToFile(path, options.setting)), log };
}

let handled = 0;
let cpuBefore;
/** The number of each request, in the order in which they logged. */
const logged = new Uint32Array(3 * (WARM_UP + REQUESTS));
let rows = 0;

function logNext(request, number) {
  logged[rows] = number;
  log(request, rows++);
}

const lookUp = async (number) => number >= 0;

async function handle(request) {
  if (handled++ === WARM_UP) cpuBefore = process.cpuUsage();
  const number = Number(request.params.number);
  logNext(request, number);
  await lookUp(number);
  logNext(request, number);
  const ok = await lookUp(number);
  logNext(request, number);
  return { ok };
}

async function fastify() {
  const app = (await import('fastify')).default(ours ? {} : { loggerInstance: logger });
  if (ours) await app.register((await import('scopebus/fastify')).scopePlugin);
  app.get(ROUTE, handle);
  await app.ready();
  return app.server;
}

async function express() {
  const app = (await import('express')).default();
  app.use(ours ? (await import('scopebus/http')).scopeMiddleware() : (await import('pino-http')).pinoHttp({ logger }));
  app.get(ROUTE, async (request, response) => response.json(await handle(request)));
  return createServer(app);
}

const port = await listen(await { fastify, express }[options.framework]());
await startPartner('http-load', { port, warmUp: WARM_UP, requests: REQUESTS }).next();
// The last requests end just after their answers have gone.
await setTimeout(50);
await close();
const { user, system } = process.cpuUsage(cpuBefore);

let [row, answered] = [0, 0];
for (const text of readFileSync(path, 'latin1').trimEnd().split('\n')) {
  if (text.includes(ours ? '"code":"scope.ended"' : '"res":')) {
    if (answered++ % CHECK_EVERY !== 0) continue;
    const { data, res } = JSON.parse(text);
    assert(ours ? data.status === 200 && data.route === ROUTE && data.counts.info === 3 : res.statusCode === 200, text);
  } else if (!text.endsWith('"incoming request"}') && row++ % CHECK_EVERY === 0) {
    const line = JSON.parse(text);
    checkShape(flat, row - 1, line);
    if (ours) assert.equal(line.trace_id, traceFor(logged[row - 1]).traceId);
  }
}
assert.deepEqual([row, answered], [logged.length, WARM_UP + REQUESTS]);
finish({ cpu: (user + system) / REQUESTS });
