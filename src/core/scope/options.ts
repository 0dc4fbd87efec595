import { check, checkKeys, checkName, checkOptional, isAmount, isRecord } from '../base/checks.js';
import { routesFor } from '../sink/route.js';
import { checkLevel, type Level } from '../types/levels.js';
import type { Carrier } from '../types/scope.js';
import type { Sink } from '../types/sink.js';

export interface ScopeOptions {
  name?: string | undefined;
  /** Inherited by children, and set on every message. */
  attributes?: Record<string, unknown> | undefined;
  /** Added to the parent's sinks. */
  sinks?: readonly Sink[] | undefined;
  /** With `false`, the parent's and the root's sinks hear nothing of this scope. */
  inherit?: boolean | undefined;
  level?: Level | undefined;
  /** The amount of work that `progress` and weighted children count towards. */
  total?: number | undefined;
  /** How much of the parent's total this scope stands for. */
  weight?: number | undefined;
  /** Cancels the scope when it aborts. */
  signal?: AbortSignal | undefined;
  /** A unit of work of its own, with its own signal, items and cache. It keeps the sinks, but with a run of its own it leaves outer runs. */
  independent?: boolean | undefined;
  /** Continues a scope from another thread or process. The scope is then independent by default. */
  carrier?: Carrier | undefined;
}

export const SCOPE_OPTIONS: readonly string[] = [
  'name',
  'attributes',
  'sinks',
  'inherit',
  'level',
  'total',
  'weight',
  'signal',
  'independent',
  'carrier',
];

export function readOptions(where: string, nameOrOptions: string | ScopeOptions): ScopeOptions {
  const options = typeof nameOrOptions === 'string' ? { name: nameOrOptions } : nameOrOptions;
  checkKeys(where, options, SCOPE_OPTIONS);
  const { name, attributes, total, weight, signal } = options;
  if (name !== undefined) checkName(where, 'name', name);
  check(where, attributes === undefined || isRecord(attributes), 'attributes', 'an object', attributes);
  check(where, total === undefined || isAmount(total), 'total', 'a finite number from 0 up', total);
  check(where, weight === undefined || isAmount(weight), 'weight', 'a finite number from 0 up', weight);
  check(where, signal === undefined || typeof signal?.aborted === 'boolean', 'signal', 'an AbortSignal', signal);
  checkOptional(where, 'inherit', options.inherit, 'boolean');
  checkOptional(where, 'independent', options.independent, 'boolean');
  checkLevel(where, options.level);
  if (options.sinks !== undefined) routesFor(where, options.sinks);
  return options;
}
