import { createServer } from 'node:http';
import { listen } from './case.js';

// The publishing end of each way to reach watchers. `feed(join, job)` calls `join` with what the
// watchers need in order to connect, then `job` with a function that sends one text.

export const SECRET = 'a secret that only this benchmark uses';

async function runJob(runs, join, job, address) {
  const { CurrentScope, runScope } = await import('scopebus');
  const { traceFor } = await import('./work.js');
  const { id, token } = await runs.open();
  await join({ ...address, token });
  const carrier = { version: 1, traceparent: traceFor(0).traceparent };
  return runScope({ name: 'import', sinks: [runs.sink(id)], carrier }, () => job((text) => CurrentScope.info(text)));
}

/** The fields that our watchers get. */
function eventFor(text) {
  return { level: 'info', text, time: Date.now(), scopeId: 'k3j9x0a7bq0', traceId: '4bf92f3577b34da6a3ce929d0e0e4736' };
}

async function scopebus(join, job) {
  const { createLiveRuns } = await import('scopebus/live');
  const server = createServer();
  return runJob(createLiveRuns({ server }), join, job, { port: await listen(server) });
}

async function scopebusHttp(join, job) {
  const { createLiveRuns } = await import('scopebus/live');
  const runs = createLiveRuns();
  return runJob(runs, join, job, { port: await listen(createServer(runs.middleware)), transport: 'http' });
}

async function socketIo(join, job) {
  const { Server } = await import('socket.io');
  const server = createServer();
  const io = new Server(server, { connectionStateRecovery: {}, transports: ['websocket'], perMessageDeflate: false });
  io.on('connection', (socket) => socket.join('run'));
  await join({ port: await listen(server) });
  const room = io.to('run');
  return job((text) => void room.emit('message', eventFor(text)));
}

async function ws(join, job) {
  const { WebSocketServer } = await import('ws');
  const server = createServer();
  const { clients } = new WebSocketServer({ server });
  await join({ port: await listen(server) });
  return job((text) => {
    for (const client of clients) client.send(JSON.stringify(eventFor(text)));
  });
}

async function scopebusRedis(join, job) {
  const { createLiveRuns } = await import('scopebus/live');
  const { redisStore } = await import('scopebus/redis');
  const { url } = await (await import('./redis.js')).startRedis();
  return runJob(createLiveRuns({ store: redisStore({ url }), secret: SECRET }), join, job, { url });
}

async function scopebusPostgres(join, job) {
  const { createLiveRuns } = await import('scopebus/live');
  const { postgresStore } = await import('scopebus/postgres');
  const { url } = await (await import('./postgres.js')).startPostgres();
  return runJob(createLiveRuns({ store: postgresStore({ url }), secret: SECRET }), join, job, { url });
}

async function bullmq(join, job, { pipelining }) {
  const { Queue, Worker } = await import('bullmq');
  const { port } = await (await import('./redis.js')).startRedis();
  const connection = { host: '127.0.0.1', port, enableAutoPipelining: pipelining };
  // Long enough that the reader loses no event.
  const queue = new Queue('imports', { connection, streams: { events: { maxLen: 50_000 } } });
  await join({ port });
  await queue.add('import', {});
  return new Promise((resolve, reject) => {
    const processor = (queued) => job((text) => queued.updateProgress(eventFor(text))).then(resolve, reject);
    new Worker('imports', processor, { connection });
  });
}

export const FEEDS = { scopebus, scopebusHttp, socketIo, ws, scopebusRedis, scopebusPostgres, bullmq };
