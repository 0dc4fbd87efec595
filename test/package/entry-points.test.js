import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { root } from '../support/basics.js';
import { resultOf } from '../support/child.js';
import { entryPoints } from '../support/docs.js';

const API = '@opentelemetry/api';
const PACKAGES = {
  'scopebus/logger': [API, 'signal-exit'],
  'scopebus/live': [API, 'ws'],
  'scopebus/hono': [API, 'hono/route'],
  'scopebus/client': [],
  'scopebus/element': [],
  'scopebus/react': ['react'],
  'scopebus/vitest': [API, 'vitest'],
};

test.for(entryPoints)('$name loads only the packages that it needs', async ({ name, types }) => {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: [types.replace('.d.ts', '.js')],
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
  expect([...new Set(packages)].sort()).toEqual(PACKAGES[name] ?? [API]);
});

test('requiring the entry points starts nothing, and gives what importing them gives', async () => {
  const names = entryPoints.map(({ name }) => name).filter((name) => name !== 'scopebus/vitest');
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
