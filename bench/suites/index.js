import { dashboard, feeds } from './feeds.js';
import { core, element, heap, rules, sizing, state, watchers } from './growth.js';
import { deliveries, latency, redis } from './live.js';
import { capture, file, level, load, shapes, traced, variants } from './logging.js';
import { bullmqParts, parts } from './parts.js';
import { postgres, postgresRate } from './postgres.js';
import { fastify, summary } from './requests.js';
import { scale } from './scale.js';

export const SUITES = [
  file,
  shapes,
  traced,
  summary,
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
  rules,
  state,
  watchers,
  sizing,
  scale,
  parts,
  bullmqParts,
  feeds,
  dashboard,
  element,
];

/** What `--quick` runs. */
export const HEADLINE = [shapes, summary, deliveries];
