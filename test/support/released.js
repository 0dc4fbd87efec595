import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { releasedPackage } from '../../scripts/released.js';

const folder = releasedPackage();
if (!folder && process.env.CI) throw new Error('The history lacks the release. With CI set, a skip is a failure.');

export const hasRelease = folder !== undefined;

/** What to import for an entry point of the release, such as 'scopebus/live'. */
export function released(name) {
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  return pathToFileURL(join(folder, exports[name.replace('scopebus', '.')].default)).href;
}
