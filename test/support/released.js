import { RELEASES, releasedPackage } from '../../scripts/released.js';

export { RELEASES, released } from '../../scripts/released.js';

export const hasRelease = RELEASES.every((commit) => releasedPackage(commit) !== undefined);
if (!hasRelease && process.env.CI) throw new Error('The history lacks a release. With CI set, a skip is a failure.');
