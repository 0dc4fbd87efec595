// The package's entry points. After a change, run this file: it writes them into package.json.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { root } from './lib.js';

/** The source of each, by the name after `scopebus/`. */
export const ENTRY_POINTS = {
  index: 'src/index.ts',
  logger: 'sinks/logger/index.ts',
  live: 'sinks/live/index.ts',
  otel: 'sinks/otel/index.ts',
  terminal: 'sinks/terminal/index.ts',
  client: 'src/browser/client.ts',
  element: 'src/browser/element/index.ts',
  'runs-element': 'src/browser/runs-element/index.ts',
  react: 'src/browser/react.ts',
  vitest: 'src/adapters/testing/vitest.ts',
  jest: 'src/adapters/testing/jest.ts',
  assert: 'src/adapters/testing/assert.ts',
  nest: 'src/adapters/nest/index.ts',
  capture: 'src/adapters/capture/index.ts',
  http: 'src/adapters/http/index.ts',
  fastify: 'src/adapters/http/fastify.ts',
  hono: 'src/adapters/http/hono.ts',
  worker: 'src/adapters/worker/index.ts',
  redis: 'sinks/live/store/redis/index.ts',
  postgres: 'sinks/live/store/postgres/index.ts',
  bullmq: 'src/adapters/bullmq/index.ts',
  mcp: 'src/adapters/mcp/index.ts',
};

/** Entry points that are also built as one file for a script tag. */
export const SCRIPTS = ['element', 'runs-element'];

/** Entry points that are also built for bundlers that ignore `exports`. Each but the first has a folder at the root. */
export const COMPAT = ['index', 'logger'];

/** The kind of runtime whose build each of a manifest's older fields names. */
export const COMPAT_FIELDS = { main: 'node', browser: 'browser' };

/** Entry points that register something when they are imported. */
const WITH_EFFECTS = [...SCRIPTS, 'vitest', 'jest'];

/** Modules with a version for each kind of runtime. The source imports Node's, and the user's resolver picks. */
export const VARIANTS = {
  runtime: { node: 'src/core/runtime.ts', edge: 'src/core/runtimes/edge.ts', browser: 'src/core/runtimes/browser.ts' },
  'logger-host': {
    node: 'sinks/logger/node/host.ts',
    edge: 'sinks/logger/web-host.ts',
    browser: 'sinks/logger/web-host.ts',
  },
};

/** The first that applies wins. Edge bundlers set `browser` too, and so does a server build now and then. */
const CONDITIONS = { workerd: 'edge', 'edge-light': 'edge', node: 'node', browser: 'browser', default: 'node' };

/** The name of a variant's built file. Kinds that have one source share it. */
export function variantName(name, kind) {
  return `${name}-${Object.keys(VARIANTS[name]).find((first) => VARIANTS[name][first] === VARIANTS[name][kind])}`;
}

const mapEntries = (object, change) => Object.fromEntries(Object.entries(object).map((entry) => change(...entry)));
const esm = (name) => `./dist/esm/${name}.js`;
const cjs = (name) => `./dist/cjs/${name}.cjs`;
const script = (name, folder = '') => `./dist/${folder}${name}.min.js`;
const typesOf = (name, folder) => `./dist/${folder}/${ENTRY_POINTS[name].replace(/\.ts$/, '.d.ts')}`;

const compatFields = (name, top) =>
  mapEntries(COMPAT_FIELDS, (field, kind) => [field, `${top}/dist/compat/${kind}/${name}.js`]);

/** The manifest in each folder that stands for a subpath, by the folder's name. */
export function folderManifests() {
  const manifestOf = (name) => ({
    ...compatFields(name, '..'),
    types: `.${typesOf(name, 'types-cjs')}`,
    sideEffects: false,
  });
  return Object.fromEntries(COMPAT.slice(1).map((name) => [name, manifestOf(name)]));
}

export function manifestFields() {
  const entries = mapEntries(ENTRY_POINTS, (name) => [
    name === 'index' ? '.' : `./${name}`,
    {
      import: { types: typesOf(name, 'types'), default: esm(name) },
      // Where Node can require a module, `require` and `import` give the same objects.
      require: { types: typesOf(name, 'types-cjs'), 'module-sync': esm(name), default: cjs(name) },
    },
  ]);
  const scripts = SCRIPTS.map((name) => [
    `./${name}.min.js`,
    {
      import: { types: typesOf(name, 'types'), default: script(name) },
      require: {
        types: typesOf(name, 'types-cjs'),
        'module-sync': script(name),
        default: script(name, 'cjs/scripts/'),
      },
      default: script(name),
    },
  ]);
  const oldTypes = mapEntries(ENTRY_POINTS, (name) => [name, [typesOf(name, 'types-cjs')]]);
  for (const name of SCRIPTS) oldTypes[`${name}.min.js`] = oldTypes[name];
  const { index: _, ...subpaths } = oldTypes;
  const imports = mapEntries(VARIANTS, (name) => [
    `#${name}`,
    mapEntries(CONDITIONS, (condition, kind) => [
      condition,
      { require: cjs(variantName(name, kind)), default: esm(variantName(name, kind)) },
    ]),
  ]);
  return {
    files: ['dist', 'docs', ...Object.keys(folderManifests())],
    ...compatFields('index', '.'),
    types: typesOf('index', 'types-cjs'),
    sideEffects: [
      ...WITH_EFFECTS.flatMap((name) => [esm(name), cjs(name)]),
      ...SCRIPTS.flatMap((name) => [script(name), script(name, 'cjs/scripts/')]),
    ],
    exports: { ...entries, ...Object.fromEntries(scripts), './package.json': './package.json' },
    imports,
    typesVersions: { '*': subpaths },
  };
}

function writeManifest(folder, manifest) {
  mkdirSync(join(root, folder), { recursive: true });
  writeFileSync(join(root, folder, 'package.json'), `${JSON.stringify(manifest, undefined, 2)}\n`);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeManifest('.', { ...JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')), ...manifestFields() });
  for (const [folder, manifest] of Object.entries(folderManifests())) writeManifest(folder, manifest);
}
