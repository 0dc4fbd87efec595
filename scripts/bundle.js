import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { COMPAT, COMPAT_FIELDS, ENTRY_POINTS, SCRIPTS, VARIANTS, variantName } from './entry-points.js';
import { root } from './lib.js';

const FORMATS = [
  { format: 'esm', extension: 'js', platform: 'neutral' },
  // Only for Node does the bundler translate `import.meta.url`.
  { format: 'cjs', extension: 'cjs', platform: 'node' },
];

/** Built into the package, so that the CommonJS build and the browser code need nothing installed beside them. */
const INLINED = ['eventsource-parser', 'fast-string-truncated-width'];

const variants = Object.entries(VARIANTS);

/** What the bundler calls in place of syntax that the target lacks. */
const HELPERS = '@oxc-project/runtime/';

/**
 * Leaves packages out. An import of Node's version of a module becomes one of the version for `kind`,
 * or without a kind, one that the user's resolver decides.
 */
const externals = (kind) => ({
  name: 'externals',
  resolveId(specifier, importer) {
    if (!importer || specifier.startsWith('\0') || INLINED.includes(specifier)) return null;
    if (specifier.startsWith(HELPERS) || importer.includes('\0')) return null;
    if (relative(root, importer).includes('node_modules')) return null;
    if (!specifier.startsWith('.')) return { id: specifier, external: true };
    const source = join(importer, '..', specifier.replace(/\.js$/, '.ts'));
    const [name, sources] = variants.find(([, { node }]) => join(root, node) === source) ?? [];
    if (!name) return { id: source, moduleSideEffects: hasEffects(source) };
    return kind ? join(root, sources[kind]) : { id: `#${name}`, external: true };
  },
});

/** Only an entry point's own file may do something when it is imported. */
function hasEffects(source) {
  return Object.values(ENTRY_POINTS).some((entry) => join(root, entry) === source);
}

/** What `createLiveRuns({ scripts: true })` serves, from the files that `bundleScripts` has written. */
function builtScripts() {
  const entries = SCRIPTS.map((name) => {
    const text = readFileSync(join(root, `dist/${name}.min.js`), 'utf8');
    return [`${name}.js`, { text, etag: `"${createHash('sha256').update(text).digest('hex').slice(0, 32)}"` }];
  });
  return JSON.stringify(Object.fromEntries(entries));
}

/** Joins the source into a few files for each format. Loading it file by file would take several times as long. */
export async function bundle() {
  const { build } = await import('rolldown');
  const input = { ...ENTRY_POINTS };
  for (const [name, sources] of variants)
    for (const [kind, source] of Object.entries(sources)) input[variantName(name, kind)] = source;
  const core = /src[\\/](core[\\/](?!runtime)|ambient)|sinks[\\/](collector|logger[\\/](exit|fields)\.)/;
  for (const { format, extension, platform } of FORMATS) {
    await build({
      cwd: root,
      input,
      platform,
      plugins: [externals()],
      transform: { target: 'es2022', define: { BUILT_SCRIPTS: builtScripts() } },
      // An entry point keeps its 'use client', and a test holds that.
      checks: { moduleLevelDirective: false },
      preserveEntrySignatures: 'strict',
      output: {
        dir: `dist/${format}`,
        format,
        strict: true,
        // Jest has no `import()` unless it is run with a flag.
        dynamicImportInCjs: false,
        entryFileNames: `[name].${extension}`,
        chunkFileNames: `shared-[name].${extension}`,
        codeSplitting: { groups: [{ name: 'core', test: core }] },
        minifyInternalExports: false,
      },
    });
  }
}

/** For bundlers that know neither `exports` nor `imports`. Their parsers are as old: webpack 4 stops at `?.`. */
export async function bundleCompat() {
  const { build } = await import('rolldown');
  for (const kind of Object.values(COMPAT_FIELDS)) {
    await build({
      cwd: root,
      input: Object.fromEntries(COMPAT.map((name) => [name, ENTRY_POINTS[name]])),
      platform: 'node',
      plugins: [externals(kind)],
      transform: { target: 'es2018' },
      preserveEntrySignatures: 'strict',
      // Not `.cjs`, which some set-ups of that age take for an asset.
      output: { dir: `dist/compat/${kind}`, format: 'cjs', strict: true, chunkFileNames: 'shared-[name].js' },
    });
  }
}

export async function bundleScripts() {
  const esbuild = await import('esbuild');
  await esbuild.build({
    absWorkingDir: root,
    entryPoints: Object.fromEntries(SCRIPTS.map((name) => [`${name}.min`, ENTRY_POINTS[name]])),
    outdir: 'dist',
    bundle: true,
    minify: true,
    // Works in a classic script tag and in a module one alike.
    format: 'iife',
    target: 'es2022',
  });
}

export function writeLicences() {
  const texts = INLINED.map((name) => {
    const folder = join(root, 'node_modules', name);
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name}\n\n${readFileSync(join(folder, file), 'utf8')}`;
  });
  writeFileSync(join(root, 'dist', 'THIRD-PARTY-LICENCES.txt'), texts.join('\n\n'));
}
