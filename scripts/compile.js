import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { install, root, run, whenStale } from './lib.js';

const PACKAGE_INPUTS = ['src', 'sinks', 'tsconfig.json', 'scripts/compile.js', 'package-lock.json'];

function tsc(project, output) {
  rmSync(join(root, output), { recursive: true, force: true });
  run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project]);
}

export function buildPackage() {
  return whenStale('dist', PACKAGE_INPUTS, async () => {
    console.error('Building…');
    tsc('.', 'dist');
    const esbuild = await import('esbuild');
    await esbuild.build({
      absWorkingDir: root,
      entryPoints: ['src/browser/element/index.ts'],
      outfile: 'dist/element.min.js',
      bundle: true,
      minify: true,
      // Works in a classic script tag and in a module one alike.
      format: 'iife',
      target: 'es2022',
    });
  });
}

/** Installs and builds whatever is missing or out of date. */
export async function prepareAll() {
  await install();
  await buildPackage();
  await whenStale('build', [...PACKAGE_INPUTS, 'examples'], () => tsc('examples', 'build'));
}
