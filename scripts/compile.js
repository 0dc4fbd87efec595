import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, bundleScripts } from './bundle.js';
import { install, root, run, whenStale } from './lib.js';

const PACKAGE_INPUTS = ['src', 'sinks', 'tsconfig.json', 'scripts', 'package-lock.json'];

function tsc(project, output) {
  rmSync(join(root, output), { recursive: true, force: true });
  run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project]);
}

export function buildPackage() {
  return whenStale('dist', PACKAGE_INPUTS, async () => {
    console.error('Building…');
    tsc('.', 'dist');
    // TypeScript tells the format of declarations by the nearest package.json.
    cpSync(join(root, 'dist/types'), join(root, 'dist/types-cjs'), { recursive: true });
    writeFileSync(join(root, 'dist/types-cjs/package.json'), '{ "type": "commonjs" }\n');
    await bundle();
    await bundleScripts();
  });
}

/** Installs and builds whatever is missing or out of date. */
export async function prepareAll() {
  await install();
  await buildPackage();
  await whenStale('build', [...PACKAGE_INPUTS, 'examples'], () => tsc('examples', 'build'));
}
