import { checkVersion } from './base/versions.js';
import { runtime } from './runtime.js';

/** Refuses an installed peer that is too old, without loading its code. */
export function checkInstalled(where: string, name: string, floor: string): void {
  let version: unknown;
  try {
    ({ version } = runtime.loadPeer<{ version?: unknown }>(where, `${name}/package.json`));
  } catch {
    // Bundled, absent, or recent enough to hide its package.json.
  }
  checkVersion(where, name, floor, version);
}

export function loadPeer<T>(where: string, name: string, floor: string): T {
  checkInstalled(where, name, floor);
  return runtime.loadPeer<T>(where, name);
}
