// One app, which runs with and without scopebus: node app.js <tracer> <express|http> <with|without>
const [name, framework, mode] = process.argv.slice(2);
const tracer = require(`./start/${name}.js`);
const { once } = require('node:events');
const { createServer, get } = require('node:http');
const express = require('express');

const messages = [];
const ours = [];
let say = () => {};
let step = (_name, work) => work();
let detach = (work) => work();
let inScope = (_request, _response, next) => next();
if (mode === 'with') {
  const scopebus = require('scopebus');
  const write = ({ text, traceId }) => messages.push({ text, traceId });
  scopebus.configure({ sinks: [{ write, onScopeStart: ({ spanId }) => ours.push(spanId) }] });
  say = (text) => scopebus.CurrentScope.info(text);
  step = scopebus.runScope;
  detach = scopebus.detach;
  inScope = require('scopebus/http').scopeMiddleware();
}

const callUpstream = (path) =>
  new Promise((resolve) => get(process.env.UPSTREAM + path, (response) => response.resume().on('end', resolve)));

async function handle(request, response) {
  const path = request.url;
  say(`${path} began`);
  if (path.startsWith('/orders'))
    await step('load order', async () => {
      await callUpstream(path);
      say(`${path} loaded`);
    });
  if (path === '/broken')
    await step('load order', async () => {
      throw new Error('The database is gone');
    });
  await once(request.resume(), 'end');
  say(`${path} read`);
  response.end('ok');
}

function withExpress() {
  const app = express().set('env', 'test');
  // A push before the route is known must not settle the sampling.
  app.use(function first(request, response, next) {
    inScope(request, response, () => {
      say(`${request.url} arrived`);
      next();
    });
  });
  return app.get('/health', handle).get('/broken', handle).post('/orders/:id', handle);
}

const withHttp = () => (request, response) =>
  inScope(request, response, () => handle(request, response).catch(() => response.writeHead(500).end()));

async function main() {
  await tracer.ready;
  const server = createServer(framework === 'express' ? withExpress() : withHttp()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  console.log(`Listening on ${server.address().port}`);
  await once(process.stdin.resume(), 'end');
  await once(server.close(), 'close');
  detach(() => tracer.inBackground?.(() => {}));
  await tracer.flush();
  console.log(`RESULT ${JSON.stringify({ messages, ours })}`);
}
void main();
