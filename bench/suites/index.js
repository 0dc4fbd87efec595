import { core, element, heap, sizing, watchers } from './growth.js';
import { deliveries, latency, redis } from './live.js';
import { capture, fastify, file, level, load, variants } from './logging.js';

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
  heap,
  core,
  watchers,
  sizing,
  element,
];
