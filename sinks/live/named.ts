import { singleton } from '../../src/core/for-sinks.js';
import type { LiveOptions } from './options.js';
import type { LiveRuns } from './types.js';

/** Installed copies share this shape. */
export interface Instance {
  readonly runs: LiveRuns;
  serveOn(server: NonNullable<LiveOptions['server']>): void;
}

/** A bundler may load a module once for each route, and again after each edit. `forget` frees the name. */
export function oncePerName(name: string | undefined, create: (forget: () => void) => Instance): Instance {
  if (name === undefined) return create(() => {});
  const instances = singleton('liveRuns', () => new Map<string, Instance>());
  const instance = instances.get(name) ?? create(() => instances.delete(name));
  instances.set(name, instance);
  return instance;
}
