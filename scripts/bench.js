import { parseArgs } from 'node:util';
import { prepareAll } from './compile.js';
import { nodeBinary } from './node-versions.js';
import { ensurePrograms } from './programs.js';

function fail(text) {
  console.error(text);
  process.exit(2);
}

await prepareAll();
const { SUITES } = await import('../bench/suites/index.js');
const { runSuite, describeMachine } = await import('../bench/harness.js');
const names = SUITES.map(({ name }) => name);
const usage = `Usage: npm run bench -- [--node 20,24] [--rounds N] [${names.join(' | ')}]…`;

let parsed;
try {
  const options = { node: { type: 'string', default: '20,24' }, rounds: { type: 'string' } };
  parsed = parseArgs({ options, allowPositionals: true });
} catch (error) {
  fail(`${error.message}\n${usage}`);
}
const { values, positionals } = parsed;
for (const name of positionals) if (!names.includes(name)) fail(`There is no benchmark "${name}".\n${usage}`);
if (values.rounds !== undefined && !/^[1-9]\d*$/.test(values.rounds)) fail(`--rounds needs a count.\n${usage}`);
if (!/^\d+(,\d+)*$/.test(values.node)) fail(`--node needs major versions.\n${usage}`);

const suites = SUITES.filter(({ name }) => positionals.length === 0 || positionals.includes(name));
if (ensurePrograms([...new Set(suites.flatMap(({ needs }) => needs ?? []))]).length > 0) process.exit(1);
const nodes = values.node
  .split(',')
  .map((major) => ({ major, binary: nodeBinary(major) ?? fail(`Node ${major} could not be installed.`) }));

console.log(describeMachine(nodes));
for (const suite of suites) await runSuite(suite, nodes, values.rounds && Number(values.rounds));
