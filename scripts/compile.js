import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, bundleCompat, bundleScripts, writeLicences } from './bundle.js';
import { SCRIPTS } from './entry-points.js';
import { install, root, run, whenStale } from './lib.js';

const PACKAGE_INPUTS = ['src', 'sinks', 'tsconfig.json', 'scripts', 'package-lock.json'];
/** The Next.js example is an app of its own, which Next.js builds. */
const EXAMPLE_INPUTS = ['ambient', 'duplicates', 'queue', 'statuses', 'tsconfig.json'].map(
  (name) => `examples/${name}`,
);

function tsc(project, output) {
  rmSync(join(root, output), { recursive: true, force: true });
  run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project]);
}

export function buildPackage() {
  return whenStale('dist', PACKAGE_INPUTS, async () => {
    console.error('Building…');
    tsc('.', 'dist');
    await bundleScripts();
    await bundle();
    await bundleCompat();
    writeLicences();
    cpSync(join(root, 'dist/types'), join(root, 'dist/types-cjs'), { recursive: true });
    // These keep the extension that web servers know, for those who `require.resolve` one to serve it.
    for (const name of SCRIPTS)
      cpSync(join(root, `dist/${name}.min.js`), join(root, `dist/cjs/scripts/${name}.min.js`));
    for (const folder of ['types-cjs', 'cjs/scripts', 'compat'])
      writeFileSync(join(root, 'dist', folder, 'package.json'), '{ "type": "commonjs" }\n');
  });
}

/** Installs and builds whatever is missing or out of date. */
export async function prepareAll() {
  await install();
  await buildPackage();
  await whenStale('build', [...PACKAGE_INPUTS, ...EXAMPLE_INPUTS], () => tsc('examples', 'build'));
}
