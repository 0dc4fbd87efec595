import { prepareAll } from './compile.js';

await prepareAll();
await import('../build/duplicates/main.js');
