import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from './lib.js';

/** Node's arguments that build each release in its own folder, oldest first. */
const BUILDS = {
  // This release's logger imports signal-exit, which is a development dependency for this alone.
  '0d14cfe': ['node_modules/typescript/bin/tsc', '--noCheck', '--declaration', 'false'],
  fbfde66: ['scripts/build.js', '--package'],
};
const SOURCES = ['src', 'sinks', 'scripts', 'package.json', 'package-lock.json', 'tsconfig.json'];

/** The commits of the releases that programs and stored data have to keep working with, oldest first. */
export const RELEASES = Object.keys(BUILDS);

/** Builds a release from the history, once, and returns its folder. Undefined if the history does not reach it. */
export function releasedPackage(commit) {
  if (!RELEASES.includes(commit)) throw new Error(`${commit} is not one of the releases: ${RELEASES.join(', ')}`);
  const folder = join(root, '.cache', `released-${commit}`);
  if (existsSync(folder)) return folder;
  let archive;
  try {
    archive = execFileSync('git', ['archive', commit, ...SOURCES], { cwd: root, stdio: 'pipe', maxBuffer: 2 ** 26 });
  } catch {
    return undefined;
  }
  mkdirSync(join(root, '.cache'), { recursive: true });
  // Built aside and then renamed, since two test files may ask at once. The first to finish wins.
  const draft = mkdtempSync(`${folder}-`);
  try {
    execFileSync('tar', ['-x', '-C', draft], { input: archive });
    symlinkSync(join(root, 'node_modules'), join(draft, 'node_modules'), 'junction');
    execFileSync(process.execPath, BUILDS[commit], { cwd: draft, stdio: ['ignore', 2, 2] });
    unlinkSync(join(draft, 'node_modules'));
    renameSync(draft, folder);
  } catch (cause) {
    if (!existsSync(folder)) throw new Error(`Release ${commit} could not be built`, { cause });
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** What to import for an entry point of a release, such as 'scopebus/live'. */
export function released(name, commit) {
  const folder = releasedPackage(commit);
  if (!folder) throw new Error(`The history lacks release ${commit}`);
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const entry = exports[name.replace('scopebus', '.')];
  if (!entry) throw new Error(`Release ${commit} has no entry point ${name}`);
  return pathToFileURL(join(folder, (entry.import ?? entry).default)).href;
}
