import { readdirSync } from 'node:fs';
import { prepareAll } from './compile.js';
import { ensurePrograms } from './programs.js';

await prepareAll();
const names = readdirSync(new URL('../build/ambient', import.meta.url)).map((file) => file.replace('.js', ''));
const [name] = process.argv.splice(2, 1);
if (name === 'queue') {
  if (ensurePrograms(['redis-server']).length > 0) process.exit(1);
  await import('../build/queue/main.js');
} else if (name === 'statuses') await import('../build/statuses/main.js');
else if (names.includes(name)) await import(`../build/ambient/${name}.js`);
else {
  console.error(`Usage: npm run example -- <${[...names, 'statuses', 'queue'].join(' | ')}>`);
  process.exit(2);
}
