import Fastify from 'fastify';
import { Hono } from 'hono';
import pino from 'pino';
import { scopedProcessor } from 'scopebus/bullmq';
import { scopePlugin } from 'scopebus/fastify';
import { scopeMiddleware } from 'scopebus/hono';
import { loggerSink } from 'scopebus/logger';
import { otelSink, startTelemetry } from 'scopebus/otel';
import { useRun } from 'scopebus/react';
import { redisStore } from 'scopebus/redis';

const setUps = [
  () => loggerSink({ logger: pino() }),
  () => scopedProcessor(() => {}),
  () => redisStore({ url: 'redis://127.0.0.1' }),
  () => Fastify().register(scopePlugin).ready(),
  () =>
    new Hono()
      .use('*', scopeMiddleware())
      .onError((error) => Promise.reject(error))
      .fetch(new Request('http://127.0.0.1/')),
  function Import() {
    useRun({ token: null });
  },
  () => startTelemetry(),
  () => otelSink(),
];

for (const setUp of setUps) {
  try {
    await setUp();
    console.log('accepted');
  } catch (error) {
    console.log(error.message);
  }
}
