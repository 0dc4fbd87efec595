import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

test.for([
  ['node10', 'commonjs', 'commonjs'],
  ['node16', 'node16', 'commonjs'],
  ['node16', 'node16', 'module'],
  ['bundler', 'esnext', 'module'],
])('TypeScript 5 with %s resolution and %s modules, in a %s package', async ([moduleResolution, module, type]) => {
  const folder = join(app.cwd, `${moduleResolution}-${type}`);
  mkdirSync(folder);
  for (const file of ['main.ts', 'entries.ts']) cpSync(join(app.cwd, file), join(folder, file));
  const compilerOptions = {
    module,
    moduleResolution,
    target: 'es2022',
    strict: true,
    skipLibCheck: false,
    skipDefaultLibCheck: true,
    types: ['node'],
  };
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type }));
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  expect(await app.run('tsc', ['-p', folder])).toMatchObject({ code: 0, stdout: '' });
  expect((await app.run('node', [join(folder, 'main.js')])).stdout).toContain('"msg":"Import started"');
  expect(await app.run('node', [join(folder, 'entries.js')])).toMatchObject({ code: 0, stdout: 'all loaded\n' });
});

test.for([
  ['node', ['--test', '--test-reporter=tap'], /# pass 1\n# fail 1/],
  ['mocha', [], /1 passing.*\n.*1 failing/],
])('scopebus/assert under %s', async ([runner, args, summary]) => {
  const { code, stdout } = await app.run(runner, [...args, 'import.spec.cjs']);
  expect(code).toBe(1);
  expect(stdout).toMatch(summary);
  expect(stdout).toContain('AssertionError');
  expect(stdout).toMatch(/Nearest miss, which differs in text:\s+info A-1 is used twice/);
});
