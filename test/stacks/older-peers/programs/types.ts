import { Queue, Worker } from 'bullmq';
import type { FastifyInstance } from 'fastify';
import { Hono } from 'hono';
import { Redis } from 'ioredis';
import { pino } from 'pino';
import { configure } from 'scopebus';
import { scopedProcessor, withCarrier } from 'scopebus/bullmq';
import { currentRequest, scopePlugin } from 'scopebus/fastify';
import { scopeMiddleware } from 'scopebus/hono';
import { loggerSink } from 'scopebus/logger';
import { otelSink, startTelemetry } from 'scopebus/otel';
import { useRun } from 'scopebus/react';
import { redisStore } from 'scopebus/redis';

declare const app: FastifyInstance;
const connection = { host: '127.0.0.1' };
configure({ sinks: [loggerSink({ logger: pino() }), otelSink()] });
startTelemetry({ serviceName: 'importer' });
redisStore({ client: new Redis() });
new Queue<{ file: string }>('imports', { connection }).add('import', withCarrier({ file: 'a.csv' }));
new Worker<{ file: string }, number>(
  'imports',
  scopedProcessor(async (job) => job.data.file.length),
  { connection },
);
app.register(scopePlugin, { serverTiming: true });
new Hono().use(scopeMiddleware({ attributes: (context) => ({ path: context.req.path }) }));

export const url: string | undefined = currentRequest()?.url;
export const useStatus = (token: string): string => useRun({ token }).status;
