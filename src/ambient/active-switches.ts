import { currentFrame } from '../core/context/store.js';
import { switchesInForce } from '../core/context/switches.js';

export interface ActiveSwitch {
  readonly name: string;
  readonly kind: 'switcher' | 'disabler';
  readonly value: unknown;
  /** Where it was set. Only under SCOPEBUS_DEBUG. */
  readonly site?: string;
}

/** The switchers and disablers in force here, each with its innermost value. */
export function activeSwitches(): ActiveSwitch[] {
  return switchesInForce(currentFrame()).map(({ name, kind, value, site }) =>
    site ? { name, kind, value, site } : { name, kind, value },
  );
}
