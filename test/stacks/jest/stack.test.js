import { copyFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { range } from '../../support/basics.js';
import { installedApp } from '../../support/stack.js';

// More than the ten listeners at which Node warns of a leak.
const SERVICE_FILES = 12;

describe.for(['jest-29', 'jest-30'])('%s', (folder) => {
  const app = installedApp(import.meta.url, folder);
  beforeAll(() => {
    cpSync(new URL('app', import.meta.url), app.cwd, { recursive: true });
    const spec = (name) => join(app.cwd, 'service', `${name}.spec.js`);
    for (const n of range(SERVICE_FILES - 1)) copyFileSync(spec('save'), spec(n));
  });

  async function passes(root, ...args) {
    const { code, stdout, stderr } = await app.run('jest', ['--roots', root, '--runInBand', ...args]);
    expect(code, stderr).toBe(0);
    expect(stderr).not.toMatch(/Warning|did not exit|open handle|Cannot log|torn down|RangeError/);
    // Jest may pass a test's `console.log` on to either.
    return stdout + stderr;
  }

  test('ts-jest has the types, for @types/jest and @jest/globals', () => passes('ts', '--preset', 'ts-jest'));
  test('Babel', () => passes('js', '--detectOpenHandles'));
  test('without injected globals', () => passes('js', '--injectGlobals=false'));
  test('live runs load their scripts', () => passes('live'));
  test('jsdom', () => passes('js', '--env', 'jsdom'));
  test('timers that are fake from the start', () => passes('js', '--config', '{"fakeTimers":{"enableGlobally":true}}'));

  test.for(['node', 'jsdom'])('a service that logs to stdout loses no line in %s', async (env) => {
    expect((await passes('service', '--env', env)).match(/"msg":"Saved 1"/g)).toHaveLength(SERVICE_FILES);
  });

  test('a line that comes after the teardown is written', async () => {
    expect(await passes('late', '--env', './late/environment.js')).toContain('"msg":"Saved late"');
  });

  test('a failure prints the nearest miss', async () => {
    const { code, stderr } = await app.run('jest', ['--roots', 'failing']);
    expect(code).toBe(1);
    expect(stderr).toMatch(/Nearest miss, which differs in text:\s+info A-1 is used twice/);
    expect(stderr).toContain('1 failed, 1 skipped');
  });
});
