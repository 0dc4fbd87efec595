import { cpSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { installedApp } from '../../support/stack.js';

describe.for(['vitest-2', 'vitest-3'])('%s', (folder) => {
  const app = installedApp(import.meta.url, folder);
  beforeAll(() => cpSync(new URL('app', import.meta.url), app.cwd, { recursive: true }));

  test('runs the tests', async () => {
    const { code, stdout, stderr } = await app.run('vitest', ['run']);
    expect(code, stdout + stderr).toBe(0);
    expect(stdout).toContain('6 passed');
  });

  test('has the types', async () => {
    const flags = '--noEmit --strict --skipLibCheck --target es2022 --module nodenext import.spec.ts';
    expect(await app.run('tsc', flags.split(' '))).toMatchObject({ code: 0, stdout: '' });
  });
});
