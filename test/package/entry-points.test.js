import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { folderManifests, manifestFields } from '../../scripts/entry-points.js';
import { root } from '../support/basics.js';
import { resultOf } from '../support/child.js';
import { entryPoints, manifest } from '../support/docs.js';

const PACKAGES = {
  'scopebus/live': ['ws'],
  'scopebus/otel': ['@opentelemetry/api'],
  'scopebus/hono': ['hono/route'],
  'scopebus/nest': ['@nestjs/common', '@nestjs/core', '@nestjs/core/exceptions/exceptions-handler.js'],
  'scopebus/react': ['react'],
  'scopebus/vitest': ['vitest'],
};

test('package.json has the entry points that scripts/entry-points.js lists', () => {
  const fields = manifestFields();
  expect(Object.keys(fields).map((key) => JSON.stringify(manifest[key]))).toEqual(
    Object.values(fields).map((value) => JSON.stringify(value)),
  );
});

test.for(Object.entries(folderManifests()))('%s/package.json is as that script writes it', ([folder, fields]) => {
  expect(JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'))).toEqual(fields);
});

test.for(entryPoints)('$name loads only the packages that it needs', async ({ name, file }) => {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: [file],
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    write: false,
    metafile: true,
  });
  const imports = Object.values(metafile.inputs).flatMap((input) => input.imports);
  const packages = imports
    .filter(({ external, path }) => external && !path.startsWith('node:'))
    .map(({ path }) => path);
  expect([...new Set(packages)].sort()).toEqual(PACKAGES[name] ?? []);
});

test('requiring the entry points starts nothing, and gives what importing them gives', async () => {
  const names = entryPoints.map(({ name }) => name).filter((name) => !/vitest|jest|nest/.test(name));
  const { before, after, different } = await resultOf(`
    import { createHook } from 'node:async_hooks';
    import { createRequire } from 'node:module';
    const require = createRequire(process.cwd() + '/');
    const names = ${JSON.stringify(names)};
    const started = [];
    const state = () => [process.eventNames().map((name) => [String(name), process.listenerCount(name)]), [...started]];
    const before = state();
    createHook({ init: (id, type) => /Timeout|Immediate|TCP|SIGNAL|WORKER/.test(type) && started.push(type) }).enable();
    const required = names.map((name) => require(name));
    const after = state();
    const imported = await Promise.all(names.map((name) => import(name)));
    const differs = (name, index) => Object.entries(imported[index]).some(([key, value]) => required[index][key] !== value);
    console.log(JSON.stringify({ before, after, different: names.filter(differs) }));
  `);
  expect([after, different]).toEqual([before, []]);
});

test.for([
  ['import', "const a = await import('scopebus'), b = require('./dist/cjs/index.cjs');"],
  ['require', "const b = require('./dist/cjs/index.cjs'), a = await import('scopebus');"],
])('the two builds share one context when %s comes first', async ([, load]) => {
  const result = await resultOf(`
    import { createRequire } from 'node:module';
    const require = createRequire(process.cwd() + '/');
    ${load}
    const { messages } = await a.collect(() => b.runScope('step', async () => {
      await null;
      b.CurrentScope.info('from b');
      a.CurrentScope.info('from a');
    }));
    console.log(JSON.stringify([a.runScope !== b.runScope, ...messages.map(({ text, scope }) => text + ' in ' + scope.name)]));
  `);
  expect(result).toEqual([true, 'from b in step', 'from a in step']);
});

test('where Node cannot require a module, the CommonJS build has the same exports', async () => {
  const names = entryPoints.map(({ name }) => name).filter((name) => !/vitest|jest|nest/.test(name));
  const [required, imported] = await resultOf(
    `import { createRequire } from 'node:module';
    const require = createRequire(process.cwd() + '/');
    const names = ${JSON.stringify(names)};
    const keys = (module) => Object.keys(module).sort();
    const imported = await Promise.all(names.map((name) => import(name)));
    console.log(JSON.stringify([names.map((name) => keys(require(name))), imported.map(keys)]));`,
    { flags: ['--no-experimental-require-module'] },
  );
  expect(required).toEqual(imported);
});

test.for(['esm/react.js', 'cjs/react.cjs'])('%s is marked as client code', (file) => {
  expect(readFileSync(join(root, 'dist', file), 'utf8')).toMatch(/^("use strict";\n)?"use client";/);
});
