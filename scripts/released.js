import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './lib.js';

// The release's logger imports signal-exit, which is a development dependency for this alone.

/** The release that programs and stored data have to keep working with. */
const COMMIT = '0d14cfe';

/** Builds that release from the history, once, and returns its folder. Undefined if the history does not reach it. */
export function releasedPackage() {
  const folder = join(root, '.cache', `released-${COMMIT}`);
  if (existsSync(folder)) return folder;
  let archive;
  try {
    const files = ['src', 'sinks', 'package.json', 'tsconfig.json'];
    archive = execFileSync('git', ['archive', COMMIT, ...files], { cwd: root, stdio: 'pipe', maxBuffer: 2 ** 26 });
  } catch {
    return undefined;
  }
  mkdirSync(join(root, '.cache'), { recursive: true });
  // Built aside, since two test files may ask at once.
  const draft = mkdtempSync(`${folder}-`);
  execFileSync('tar', ['-x', '-C', draft], { input: archive });
  run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', draft, '--noCheck', '--declaration', 'false']);
  if (existsSync(folder)) rmSync(draft, { recursive: true });
  else renameSync(draft, folder);
  return folder;
}
