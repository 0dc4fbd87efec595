import { RELEASES, released } from '../../scripts/released.js';

/** Imports entry points, such as './live', of this build or of the first release. */
export function load(firstRelease, ...paths) {
  const names = paths.map((path) => `scopebus${path.slice(1)}`);
  return Promise.all(names.map((name) => import(firstRelease ? released(name, RELEASES[0]) : name)));
}
