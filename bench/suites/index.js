import { core, element, heap, sizing, watchers } from './growth.js';
import { deliveries, latency, redis } from './live.js';
import { capture, fastify, file, level, load, variants } from './logging.js';
import { postgres, postgresRate } from './postgres.js';

export const SUITES = [
  file,
  variants,
  level,
  load,
  capture,
  fastify,
  deliveries,
  latency,
  redis,
  postgres,
  postgresRate,
  heap,
  core,
  watchers,
  sizing,
  element,
];
