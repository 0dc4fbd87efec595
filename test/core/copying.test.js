import { Agent, createServer } from 'node:http';
import { Writable } from 'node:stream';
import { runInNewContext } from 'node:vm';
import axios from 'axios';
import express from 'express';
import got from 'got';
import { CurrentScope, collect, configure, runScope } from 'scopebus';
import { terminalSink } from 'scopebus/terminal';
import { expect, test } from 'vitest';
import { recorder } from '../support/basics.js';
import { resultOf } from '../support/child.js';
import { startJob, startLive } from '../support/live.js';
import { listen } from '../support/net.js';

const logged = async (...args) => (await collect(() => CurrentScope.error(...args))).messages[0];
const copied = async (data) => (await logged('x', { data })).data.data;
const R = '[redacted]';
const headers = { authorization: 'Bearer SECRET', 'x-shop-token': 'SECRET', cookie: 'a=SECRET' };
const body = { card: 'SECRET' };
const CLIENTS = {
  axios: (url, options) => axios.post(url, body, { headers, proxy: false, httpAgent: new Agent(), ...options }),
  'axios over fetch': (url, options) => axios.post(url, body, { headers, adapter: 'fetch', ...options }),
  got: (url) => got.post(url.replace('//', '//me:SECRET@'), { headers, json: body, retry: { limit: 0 } }),
};

async function refusing() {
  const server = createServer((_request, response) => {
    response.writeHead(403, { 'set-cookie': 'b=SECRET', 'content-type': 'application/json' });
    response.end(JSON.stringify({ reason: 'no entry', access_token: 'SECRET', rest: 'x'.repeat(50_000) }));
  });
  return `http://127.0.0.1:${await listen(server)}/pay?page=2&api_key=SECRET`;
}

test.for(Object.keys(CLIENTS))('an error of %s is a summary with no credential', async (client) => {
  const [url, sink] = [await refusing(), recorder()];
  await runScope({ sinks: [sink] }, () => CLIENTS[client](url)).catch(() => {});
  const line = JSON.stringify([sink.messages, sink.ended]);
  expect(line).not.toContain('SECRET');
  for (const part of ['"POST"', '/pay?page=2', '"status":403', 'no entry']) expect(line).toContain(part);
  expect(JSON.stringify(sink.messages).length).toBeLessThan(8000);
});

test.for(Object.keys(CLIENTS))('so is one of %s with no reply, and its parts alone', async (client) => {
  const cut = await listen(createServer((request) => request.socket.destroy()));
  const lost = await CLIENTS[client](`http://127.0.0.1:${cut}/pay?token=SECRET`).catch((error) => error);
  const { response, config, options, request } = await CLIENTS[client](await refusing()).catch((error) => error);
  expect(JSON.stringify(await logged(lost))).toContain('/pay?token=[redacted]');
  expect(JSON.stringify(await copied({ lost, response, config, options, request }))).not.toContain('SECRET');
});

test("Express's request and response are summaries", async () => {
  let message;
  const app = express().use('/shop', express.json(), async (req, res) => {
    message = await logged('seen', {
      req,
      res: res.cookie('c', 'SECRET'),
      socket: req.socket,
      headers: req.headers.cookie && { cookie: req.headers.cookie },
    });
    res.end();
  });
  const url = `http://127.0.0.1:${await listen(createServer(app))}/shop/cart?token=SECRET`;
  await axios.post(url, body, { headers, proxy: false });
  expect(JSON.stringify(message)).not.toContain('SECRET');
  expect(message.data).toMatchObject({
    req: { method: 'POST', url: `/shop/cart?token=${R}`, headers: { cookie: R } },
    res: { status: 200 },
    socket: { type: 'Socket', remoteAddress: '127.0.0.1' },
  });
});

test.for([
  ['Headers', new Headers({ accept: 'a', cookie: 'b' }), { accept: 'a', cookie: R }],
  ['Response', new Response('x', { status: 404, headers: { a: 'b' } }), { status: 404, headers: { a: 'b' } }],
  ['Request', new Request('http://a.test/?key=1'), { method: 'GET', url: `http://a.test/?key=${R}` }],
  ['URL', { url: new URL('redis://u:p@a.test/1') }, { url: `redis://${R}@a.test/1` }],
  ['URLSearchParams', new URLSearchParams('a=1&a=2&token=3'), { a: ['1', '2'], token: R }],
  ['Blob', new Blob(['abc'], { type: 'a/b' }), { size: 3, type: 'a/b' }],
  ['AbortSignal', AbortSignal.abort(), { aborted: true, reason: { name: 'AbortError', code: 20 } }],
  ['Event', new Event('tick'), { type: 'tick' }],
  ['what cannot be read', [Promise.resolve(), process, globalThis], ['[Promise]', '[process]', '[global]']],
  ['another realm', runInNewContext('new Error("a", { cause: new Map([[1, 2]]) })'), { message: 'a', cause: { 1: 2 } }],
  [
    'a record that looks like HTTP',
    { method: 'GET', url: '/', headers: { key: 1 }, id: 7 },
    { headers: { key: 1 }, id: 7 },
  ],
])('the copy of %s shows its content', async ([, value, expected]) => {
  expect(await copied(value)).toMatchObject(expected);
});

test.for([
  ['a.b', { a: { b: 1, c: 2 }, b: 3, 'a.b': 4 }, { a: { b: R, c: 2 }, b: 3, 'a.b': R }],
  ['*.b', { a: { b: 1 }, b: 2 }, { a: { b: R }, b: 2 }],
  ['a[*].b', { a: [{ b: 1, c: 2 }] }, { a: [{ b: R, c: 2 }] }],
  ['a[1]', { a: [1, 2] }, { a: [1, R] }],
  ['A["x.y"].*', { a: new Map([['X.y', { b: 1 }]]) }, { a: { 'X.y': { b: R } } }],
  ['data.a', { a: 1, b: { a: 2 } }, { a: R, b: { a: 2 } }],
])('the path %s hides what it names', async ([path, data, expected]) => {
  configure({ redact: [path] });
  expect((await logged('x', data)).data).toEqual(expected);
});

test('a path holds in attributes and errors', async () => {
  configure({ redact: ['user.pin', 'err.sql'] });
  const error = Object.assign(new Error('e'), { user: { pin: 1 }, sql: 's' });
  const { messages } = await collect(() =>
    runScope({ attributes: { user: { pin: 1 } } }, (scope) => scope.error(error)),
  );
  expect(messages[0]).toMatchObject({ attributes: { user: { pin: R } }, error: { user: { pin: R }, sql: R } });
});

test.for(['trace', 'debug', 'info', 'warn', 'error', 'fatal'])("%s reads pino's order", async (level) => {
  const [err, sink] = [new Error('down'), recorder()];
  await runScope({ level: 'trace', sinks: [sink] }, (scope) => {
    for (const reporter of [scope, CurrentScope]) reporter[level]({ err, code: 7 }, 'Save failed');
    scope[level]({ err });
    scope[level]({ text: 'a message' }, 'its data');
    scope[level](err, 'its data');
  });
  const both = { level, text: 'Save failed', error: { message: 'down' } };
  expect(sink.messages).toMatchObject([
    both,
    both,
    { text: 'down', data: undefined },
    { text: 'a message', data: 'its data' },
    { text: 'down', data: 'its data' },
  ]);
  expect(sink.messages[0].data).toEqual({ code: 7 });
});

test("an error's words are masked for watchers wherever they stand", async () => {
  const { runs, watch } = await startLive();
  const { id, token } = await runs.open();
  const { scope, finish } = startJob(runs, id, { sink: { expose: ['data'] } });
  const err = new Error('no "route" to pg://u:p@db.internal', { cause: new Error('db.internal is down') });
  const long = new Error(`db.internal ${'x'.repeat(9000)}`);
  scope.error(`Save failed: ${err.message}`, err);
  scope.error(`Save failed: ${err.stack}`, err);
  scope.error(`Save failed: ${err.message}`, { deep: [{ err }] });
  scope.error({ err }, `Save failed: ${err.cause.message}`);
  scope.error(`Save failed: ${long.message}`, long);
  scope.error('Save failed', new Error('a'));
  await finish();
  const { messages } = await watch(token).done;
  expect(messages.map(({ text }) => text)).toEqual([...Array(5).fill('Save failed: An error occurred'), 'Save failed']);
  expect(JSON.stringify(messages)).not.toContain('db.internal');
});

test.for(['👨‍👩‍👧', '🇩🇪', '❤️', '𠮷'])('%s takes two cells in a terminal, and is never cut', async (symbol) => {
  const lineOf = async (name) => {
    let text = '';
    const stream = new Writable({ write: (chunk, _, done) => done(void (text = String(chunk) || text)) });
    const term = process.env.TERM;
    process.env.TERM = 'xterm';
    const sink = terminalSink({ stream: Object.assign(stream, { isTTY: true, columns: 13 }) });
    process.env.TERM = term ?? '';
    await runScope({ name, sinks: [sink] }, () => {});
    return text;
  };
  for (const count of [1, 9])
    expect((await lineOf(symbol.repeat(count))).replaceAll(symbol, '漢')).toBe(await lineOf('漢'.repeat(count)));
});

test.for(['workerd', 'edge-light'])('the build for %s hides the same', async (condition) => {
  const text = await resultOf(
    `import fc from 'fast-check'; import { CurrentScope, collect, configure } from 'scopebus';
    import { plantedSecrets, REDACT } from './test/support/secrets.js';
    configure({ redact: REDACT });
    const { messages } = await collect(() => {
      for (const shape of fc.sample(plantedSecrets, { seed: 12, numRuns: 50 })) CurrentScope.info('x', { shape });
    });
    console.log(JSON.stringify(JSON.stringify(messages)));`,
    { flags: [`--conditions=${condition}`] },
  );
  expect([text.includes('PLANTED'), text.includes('"accept":"VISIBLE"')]).toEqual([false, true]);
});

test("a reply or an unparsed body on the error itself, and a bare response's address, keep their secrets", async () => {
  const headers = { location: '/next?access_token=SECRET' };
  const { messages } = await collect(() => {
    CurrentScope.error(
      Object.assign(new Error('Refused'), {
        statusCode: 422,
        headers,
        body: { detail: 'No SKU', access_token: 'SECRET' },
      }),
    );
    CurrentScope.error(Object.assign(new SyntaxError('Bad body'), { status: 400, body: '{"password": "SECRET",' }));
    CurrentScope.info('Answered', { statusCode: 302, headers, body: new Blob([]) });
    CurrentScope.info('Sent on', { headers });
  });
  expect(JSON.stringify(messages)).not.toContain('SECRET');
  expect([messages[0].error.body.detail, messages[2].data.status]).toEqual(['No SKU', 302]);
});
