import { isThenable } from '../../src/core/for-sinks.js';
import type { Limits } from './limits.js';

export function encodeState(state: unknown, { stateBytes }: Limits): string | undefined {
  if (isThenable(state)) {
    state.then(undefined, () => {});
    throw new TypeError('runs.updateState: change must be synchronous; do the slow work before the call');
  }
  const json: string | undefined = JSON.stringify(state);
  const bytes = Buffer.byteLength(json ?? '');
  if (bytes > stateBytes)
    throw new RangeError(`runs.updateState: the state takes ${bytes} bytes, and limits.stateBytes is ${stateBytes}`);
  return json;
}

export function decodeState<State>(json: string | undefined): State | undefined {
  return json === undefined ? undefined : (JSON.parse(json) as State);
}
