import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { prepareAll } from './compile.js';
import { testLaterPeers } from './later-peers.js';
import { root, run } from './lib.js';
import { nodeBinary } from './node-versions.js';
import { ALL_PROGRAMS, ensurePrograms } from './programs.js';

/** AsyncLocalStorage was rewritten in Node 24, so whatever rests on it runs on every supported version. */
const CONTEXT_TESTS = [
  'test/core',
  'test/ambient',
  'test/adapters/capture',
  'test/adapters/http',
  'test/sinks/live/serve/upgrades',
  'test/adapters/worker',
  'test/sinks/logger',
  'test/sinks/otel',
  'test/adapters/testing',
];
const NODE_VERSIONS = [20, 22, 24, 26];

const args = process.argv.slice(2);
const inCi = Boolean(process.env.CI);
const vitest = (node, filters) =>
  run(node, ['node_modules/vitest/vitest.mjs', 'run', ...filters], { stdio: 'inherit' });

function suitesThatNeed(program) {
  const files = readdirSync(join(root, 'test'), { recursive: true }).filter((name) => name.endsWith('.test.js'));
  return files.filter((name) =>
    new RegExp(`needs\\([^)]*'${program}'`).test(readFileSync(join(root, 'test', name), 'utf8')),
  );
}

await prepareAll();
const skipped = ensurePrograms(ALL_PROGRAMS).map(
  (program) => `Skipped for lack of ${program}: ${suitesThatNeed(program).join(', ')}`,
);
if (inCi && skipped.length > 0) {
  console.error(`${skipped.join('\n')}\nWith CI set, a skip is a failure.`);
  process.exit(1);
}

if (inCi && args.length === 0) {
  for (const major of NODE_VERSIONS) {
    const node = nodeBinary(major);
    if (!node) throw new Error(`Node ${major} could not be installed. With CI set, a skip is a failure.`);
    if (node === process.execPath) continue;
    console.log(`\nContext tests on Node ${major}`);
    vitest(node, CONTEXT_TESTS);
  }
  console.log('\nTests with later majors of the peers');
  testLaterPeers(nodeBinary(24));
}
if (inCi || args.some((arg) => arg.includes('stacks'))) process.env.SCOPEBUS_STACKS = '1';
process.on('exit', () => skipped.length > 0 && console.error(skipped.join('\n')));
vitest(process.execPath, args);
