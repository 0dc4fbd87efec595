import type { SpanContext } from '@opentelemetry/api';
import { isRecord, show } from '../base/checks.js';
import { formatTraceparent, parseTraceparent } from '../base/w3c.js';
import { report } from '../context/problems.js';
import { currentFrame } from '../context/store.js';
import { switchesInForce } from '../context/switches.js';
import { activeSpanContext } from '../context/trace.js';
import type { Frame, ScopeState } from '../contract.js';
import { MAX_NAME } from '../message/copy.js';
import { audienceOf } from '../sink/audience.js';
import { runIdAmong } from '../sink/hints.js';
import { isLevel, type Level } from '../types/levels.js';
import type { Json } from '../types/message.js';
import type { Carrier } from '../types/scope.js';

const VERSION = 1;
const MAX_SWITCHES = 64;
const MAX_SWITCH_SIZE = 4096;

export function makeCarrier(scope: ScopeState | undefined): Carrier {
  const current = currentFrame();
  const inside = current.scope === scope;
  const carrier: Carrier = { version: VERSION };
  const ids = (inside ? activeSpanContext() : undefined) ?? scope?.spanContext;
  if (ids) carrier.traceparent = formatTraceparent(ids);
  const tracestate = ids?.traceState?.serialize();
  if (tracestate) carrier.tracestate = tracestate;
  if (scope) {
    const { level, routes } = audienceOf(scope);
    carrier.scopeId = scope.id;
    carrier.level = level;
    const runId = runIdAmong(routes);
    if (runId) carrier.runId = runId;
  }
  const switches = portableSwitches(inside || !scope ? current : scope.frame);
  if (switches.length > 0) carrier.switches = Object.fromEntries(switches);
  return carrier;
}

function portableSwitches(frame: Frame): [string, Json][] {
  const entries: [string, Json][] = [];
  for (const { key, value } of switchesInForce(frame)) {
    if (typeof key !== 'string' || value === undefined) continue;
    try {
      const json = JSON.stringify(value);
      if (json === undefined) throw new Error('its value is not JSON');
      if (json.length > MAX_SWITCH_SIZE) throw new Error(`its JSON is over ${MAX_SWITCH_SIZE} characters`);
      if (entries.length === MAX_SWITCHES) throw new Error(`a carrier holds ${MAX_SWITCHES} switchers`);
      entries.push([key, JSON.parse(json)]);
    } catch (error) {
      report('bad-carrier', `The switcher ${show(key)} was left out of a carrier`, error);
    }
  }
  return entries;
}

export interface Carried {
  readonly ids?: SpanContext | undefined;
  readonly scopeId?: string | undefined;
  readonly level?: Level | undefined;
  readonly runId?: string | undefined;
  readonly switches: readonly [string, unknown][];
}

/** A bad carrier is reported and carries nothing: none of its parts is trusted. */
export function readCarrier(carrier: unknown): Carried {
  try {
    return parseCarrier(carrier);
  } catch (error) {
    report('bad-carrier', 'A fresh scope was started in place of a bad carrier', error);
    return { switches: [] };
  }
}

/** Throws on a bad carrier. Unknown fields are ignored, so that a version can gain optional ones. */
export function parseCarrier(carrier: unknown): Carried {
  if (!isRecord(carrier)) throw new Error(`it is ${show(carrier)}, not an object from carrier()`);
  const { version, traceparent, tracestate, scopeId, level, runId, switches } = carrier;
  if (typeof version === 'number' && version > VERSION) {
    throw new Error(`it has format version ${version} and this release reads version ${VERSION}; upgrade scopebus`);
  }
  const ids = parseTraceparent(traceparent, tracestate);
  checkField('version', version, version === VERSION);
  checkField('traceparent', traceparent, traceparent === undefined || ids !== undefined);
  checkField('scopeId', scopeId, isId(scopeId));
  checkField('runId', runId, isId(runId));
  checkField('level', level, level === undefined || isLevel(level));
  const entries = switches === undefined ? [] : isRecord(switches) && Object.entries(switches);
  checkField('switches', switches, entries && entries.length <= MAX_SWITCHES);
  return { ids, scopeId, level, runId, switches: entries } as Carried;
}

function checkField(name: string, value: unknown, valid: boolean): void {
  if (!valid) throw new Error(`its ${name} is not valid: ${show(value)}`);
}

function isId(value: unknown): boolean {
  return value === undefined || (typeof value === 'string' && value.length <= MAX_NAME && /^[\w-]+$/.test(value));
}
