import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { WebSocket } from 'ws';
import { listen } from './case.js';
import { SECRET } from './feeds.js';

// The watching end of each feed. It resolves once connected, and then calls `hear` with each text.

let pages = 0;

async function scopebus({ port, token, transport = 'websocket' }, hear) {
  const { watchRun } = await import('scopebus/client');
  // Watches of one address would share a connection, and each stands for a page of its own.
  const watch = watchRun({ url: `ws://127.0.0.1:${port}/scopebus?page=${pages++}`, token, transport, WebSocket });
  let heard = 0;
  await new Promise((resolve) => {
    watch.subscribe(({ connection, messages, missed, error }) => {
      if (connection === 'open') resolve();
      assert(error === undefined && heard >= missed, error ?? 'a watcher missed messages');
      for (; heard < missed + messages.length; heard++) hear(messages[heard - missed].text);
    });
  });
}

async function socketIo({ port }, hear) {
  const { io } = await import('socket.io-client');
  const socket = io(`ws://127.0.0.1:${port}`, { transports: ['websocket'], forceNew: true });
  socket.on('message', ({ text }) => hear(text));
  await new Promise((resolve) => socket.on('connect', resolve));
}

async function ws({ port }, hear) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}`);
  await once(
    socket.on('message', (data) => hear(JSON.parse(data).text)),
    'open',
  );
}

/** A web server and its watcher: one hop more than BullMQ's reader has. */
async function scopebusRedis({ url, token }, hear) {
  const { createLiveRuns } = await import('scopebus/live');
  const { redisStore } = await import('scopebus/redis');
  const server = createServer();
  createLiveRuns({ server, store: redisStore({ url }), secret: SECRET });
  await scopebus({ port: await listen(server), token }, hear);
}

async function scopebusPostgres({ url, token }, hear) {
  const { createLiveRuns } = await import('scopebus/live');
  const { postgresStore } = await import('scopebus/postgres');
  const server = createServer();
  createLiveRuns({ server, store: postgresStore({ url }), secret: SECRET });
  await scopebus({ port: await listen(server), token }, hear);
}

async function bullmq({ port }, hear) {
  const { QueueEvents } = await import('bullmq');
  const events = new QueueEvents('imports', { connection: { host: '127.0.0.1', port }, lastEventId: '0-0' });
  // Redis goes first when the case ends. An error before that shows as a missing row.
  events.on('error', () => {});
  await events.on('progress', ({ data }) => hear(data.text)).waitUntilReady();
}

export const READERS = { scopebus, scopebusHttp: scopebus, socketIo, ws, scopebusRedis, scopebusPostgres, bullmq };
