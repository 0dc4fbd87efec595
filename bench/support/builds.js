import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { releasedPackage } from '../../scripts/released.js';

/** Imports entry points, such as './live', of this build or of the first release. */
export function load(released, ...paths) {
  if (!released) return Promise.all(paths.map((path) => import(`scopebus${path.slice(1)}`)));
  const folder = releasedPackage();
  if (!folder) throw new Error('The history lacks the release to compare with');
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return Promise.all(paths.map((path) => import(pathToFileURL(join(folder, exports[path].default)))));
}
