import { buildPackage, prepareAll } from './compile.js';

// npm passes --package from `prepare`, when it has installed the dependencies itself.
await (process.argv.includes('--package') ? buildPackage() : prepareAll());
