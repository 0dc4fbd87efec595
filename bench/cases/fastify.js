import Fastify from 'fastify';
import { finish, options, startPartner, tempFile } from '../support/case.js';
import { pinoToFile } from '../support/loggers.js';
import { bindingsFor, checkLog, dataFor, TEXT, traceFor } from '../support/work.js';

const PER_REQUEST = 5;
const WARM_UP = options.trial ? 10_000 : 15_000;
const REQUESTS = options.trial ? 15_000 : 30_000;

const path = tempFile();

async function scopebus() {
  const app = Fastify();
  const { CurrentScope, configure, flush } = await import('scopebus');
  const { loggerSink } = await import('scopebus/logger');
  const { scopePlugin } = await import('scopebus/fastify');
  const sinks = [loggerSink({ destination: path })];
  configure({ sinks: options.perScope ? [] : sinks, redact: ['password', 'authorization'] });
  await app.register(scopePlugin, options.perScope ? { sinks } : {});
  return { app, log: (text, data) => CurrentScope.info(text, data), close: flush };
}

async function pino() {
  const app = Fastify();
  const { fastifyRequestContext, requestContext } = await import('@fastify/request-context');
  const { logger, close } = await pinoToFile(path, options.setting);
  let count = 0;
  const defaultStoreValues = ({ method, url, headers: { traceparent } }) => {
    const ids = { traceId: traceparent.slice(3, 35), spanId: traceparent.slice(36, 52) };
    return { logger: logger.child(bindingsFor(count++, ids, `${method} ${url}`)) };
  };
  await app.register(fastifyRequestContext, { defaultStoreValues });
  return { app, log: (text, data) => requestContext.get('logger').info(data, text), close };
}

const { app, log, close } = await { scopebus, pino }[options.logger]();
app.get('/rows/:number', async (request) => {
  for (let index = 0; index < PER_REQUEST; index++) log(TEXT, dataFor(request.params.number * PER_REQUEST + index));
  return { ok: true };
});
await app.listen({ port: 0, host: '127.0.0.1' });

const { port } = app.server.address();
const perSecond = await startPartner('http-load', { port, warmUp: WARM_UP, requests: REQUESTS }).next();
// The last requests end just after their answers have gone.
await new Promise((resolve) => setTimeout(resolve, 50));
await close();
const hasTrace = (row, id) => id === traceFor(Math.floor(row / PER_REQUEST)).traceId;
await checkLog(path, (WARM_UP + REQUESTS) * PER_REQUEST, hasTrace);
finish({ perSecond });
