import { parseArgs } from 'node:util';
import { prepareAll } from './compile.js';
import { nodeBinary } from './node-versions.js';
import { ensurePrograms } from './programs.js';

function fail(text) {
  console.error(text);
  process.exit(2);
}

await prepareAll();
const { HEADLINE, SUITES } = await import('../bench/suites/index.js');
const { runSuite, describeMachine } = await import('../bench/harness.js');
const names = SUITES.map(({ name }) => name);
const usage = `Usage: npm run bench -- [--quick] [--chart] [--node 20,24] [--rounds N] [${names.join(' | ')}]…`;

let parsed;
try {
  const options = {
    node: { type: 'string' },
    rounds: { type: 'string' },
    quick: { type: 'boolean' },
    chart: { type: 'boolean' },
  };
  parsed = parseArgs({ options, allowPositionals: true });
} catch (error) {
  fail(`${error.message}\n${usage}`);
}
const { values, positionals } = parsed;
const { quick, chart } = values;
values.node ??= quick ? process.versions.node.split('.')[0] : '20,24';
for (const name of positionals) if (!names.includes(name)) fail(`There is no benchmark "${name}".\n${usage}`);
if (values.rounds !== undefined && !/^[1-9]\d*$/.test(values.rounds)) fail(`--rounds needs a count.\n${usage}`);
if (!/^\d+(,\d+)*$/.test(values.node)) fail(`--node needs major versions.\n${usage}`);

const suites =
  positionals.length > 0 ? SUITES.filter(({ name }) => positionals.includes(name)) : quick ? HEADLINE : SUITES;
if (ensurePrograms([...new Set(suites.flatMap(({ needs }) => needs ?? []))]).length > 0) process.exit(1);
const nodes = values.node
  .split(',')
  .map((major) => ({ major, binary: nodeBinary(major) ?? fail(`Node ${major} could not be installed.`) }));

console.log(describeMachine(nodes));
for (const suite of suites)
  await runSuite(suite, nodes, { quick, chart, rounds: values.rounds && Number(values.rounds) });
