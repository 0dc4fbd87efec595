import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { findProgram } from '../../scripts/programs.js';

export { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises';
export { root } from '../../scripts/lib.js';

export const texts = (messages) => messages.map(({ text }) => text);
export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);
export const never = () => new Promise(() => {});
export const aborted = (signal) =>
  signal.aborted ? Promise.resolve() : new Promise((resolve) => signal.addEventListener('abort', resolve));

/** A promise that the test resolves. */
export function gate() {
  let open;
  const promise = new Promise((resolve) => {
    open = resolve;
  });
  return Object.assign(promise, { open });
}

/** A seeded source of whole numbers below a limit. */
export function seeded(seed) {
  let state = seed;
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'scopebus-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const parseLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
export const readLog = (path) => parseLines(readFileSync(path, 'utf8'));

/** Whether the programs are there. scripts/test.js finds these calls to name the suites that it skips. */
export function needs(...programs) {
  const missing = programs.filter((program) => !findProgram(program));
  if (missing.length > 0 && process.env.CI) throw new Error(`${missing} is missing. With CI set, a skip is a failure.`);
  return missing.length === 0;
}

/** A sink that notes every hook. */
export function recorder(options) {
  const sink = { messages: [], started: [], progress: [], ended: [], ...options };
  return Object.assign(sink, {
    write: (message) => void sink.messages.push(message),
    onScopeStart: (scope) => void sink.started.push(scope),
    onProgress: (scope, progress) => void sink.progress.push({ name: scope.name, ...progress }),
    onScopeEnd: (scope, result) => void sink.ended.push({ name: scope.name, ...result }),
  });
}
