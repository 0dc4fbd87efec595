import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { buildPackage, prepareAll } from './compile.js';
import { install, root } from './lib.js';

// npm passes --package from `prepare`. It has installed the dependencies by then, unless this is `npm pack` in a fresh clone.
if (!process.argv.includes('--package')) await prepareAll();
else {
  if (!existsSync(join(root, 'node_modules/typescript'))) await install();
  await buildPackage();
}
