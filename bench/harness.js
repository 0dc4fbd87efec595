import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { cpus, totalmem, type } from 'node:os';
import { barChart } from './support/chart.js';
import { percentile } from './support/numbers.js';

const ROUNDS = 9;
const QUICK_ROUNDS = 3;
const TRIAL_ROUNDS = 3;
const FINALISTS = 4;
const FINAL_ROUNDS = 5;

/** Runs one case in a process of its own. A case that finds its output incomplete throws, which stops the benchmark. */
async function sample(node, [file, options]) {
  const path = new URL(`./cases/${file}.js`, import.meta.url);
  const child = fork(path, [JSON.stringify(options ?? {})], { execPath: node.binary, execArgv: ['--expose-gc'] });
  let figures;
  child.on('message', (message) => {
    figures = message;
  });
  const [code] = await once(child, 'close');
  if (code !== 0 || !figures) throw new Error(`${file} ${JSON.stringify(options)} failed on Node ${node.major}`);
  return figures;
}

/** Contenders take turns, and the first changes each round, so that a drift of the machine falls on all alike. */
async function interleave(node, contenders, rounds) {
  const entries = Object.entries(contenders);
  const samples = Object.fromEntries(entries.map(([label]) => [label, []]));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const [label, contender] = entries[(round + turn) % entries.length];
      samples[label].push(await sample(node, contender));
    }
  }
  return samples;
}

function medianOf(samples, metric) {
  const values = samples.map((figures) => figures[metric]);
  return percentile(values, 0.5);
}

/** Gives the settings in the order of their results on the suite's first metric, the best first. */
async function rank(node, suite, { file, options, settings }, rounds) {
  const [metric] = Object.keys(suite.metrics);
  const contenders = settings.map((setting, index) => [index, [file, { ...options, setting }]]);
  const samples = Object.entries(await interleave(node, Object.fromEntries(contenders), rounds));
  samples.sort(([, a], [, b]) => (medianOf(a, metric) - medianOf(b, metric)) * (suite.higherIsBetter ? -1 : 1));
  return samples.map(([index]) => settings[index]);
}

/** Short trials are noisy enough to give a peer a poor setting, so the leading ones run again at full length. */
async function tune(node, suite, quick) {
  const chosen = {};
  for (const [name, peer] of Object.entries(suite.tuning ?? {})) {
    const trial = { ...peer, options: { ...peer.options, trial: true } };
    const ranked = peer.settings.length > FINALISTS ? await rank(node, suite, trial, TRIAL_ROUNDS) : peer.settings;
    const final = { ...(quick ? trial : peer), settings: ranked.slice(0, FINALISTS) };
    const [best] = await rank(node, suite, final, quick ? 1 : FINAL_ROUNDS);
    console.log(`Best of ${ranked.length} settings for ${name} on Node ${node.major}: \`${JSON.stringify(best)}\`\n`);
    chosen[name] = best;
  }
  return chosen;
}

function show(value) {
  return value.toLocaleString('en', { maximumSignificantDigits: 3, maximumFractionDigits: 3 });
}

/** The median, and half the range as a share of it. */
function cell(samples, metric) {
  const values = samples.map((figures) => figures[metric]);
  if (values.includes(undefined)) return '';
  const median = percentile(values, 0.5);
  const spread = Math.round((50 * (Math.max(...values) - Math.min(...values))) / Math.abs(median));
  return values.length > 1 && median !== 0 ? `${show(median)} ±${spread}%` : show(median);
}

function printTable(head, rows) {
  console.log(`${[head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n`);
}

function medians(samples, firstMetric) {
  return (label, metric = firstMetric) => medianOf(samples[label], metric);
}

function judge({ figure, atLeast, atMost }, samples, firstMetric) {
  const value = figure(medians(samples, firstMetric));
  return `${show(value)}${value < atLeast || value > atMost ? ' (missed)' : ''}`;
}

/** `quick` tunes in one short round and prints only the ratios. `chart` redraws the suite's picture in the docs. */
export async function runSuite(
  suite,
  nodes,
  { quick, chart, rounds = quick ? QUICK_ROUNDS : (suite.rounds ?? ROUNDS) },
) {
  console.log(`## ${suite.title}\n`);
  const used = suite.anyNode ? nodes.slice(0, 1) : nodes;
  const results = [];
  for (const node of used)
    results.push(await interleave(node, suite.contenders(await tune(node, suite, quick)), rounds));

  const metrics = Object.keys(suite.metrics);
  const columns = used.map(({ major }) => `Node ${major}`);
  if (chart && suite.chart) {
    const { file, title, series, rows } = suite.chart;
    const byNode = results.map((samples, index) =>
      rows(medians(samples, metrics[0])).map(([label, ...values]) => [`${label}, ${columns[index]}`, ...values]),
    );
    const svg = barChart(
      title,
      series,
      byNode[0].flatMap((_, row) => byNode.map((each) => each[row])),
    );
    writeFileSync(new URL(`../docs/images/${file}`, import.meta.url), svg);
  }
  if (!quick || !suite.goals)
    printTable(
      [
        `Median of ${rounds}`,
        ...metrics.flatMap((metric) => columns.map((node) => `${suite.metrics[metric]}, ${node}`)),
      ],
      Object.keys(results[0]).map((label) => [
        label,
        ...metrics.flatMap((metric) => results.map((samples) => cell(samples[label], metric))),
      ]),
    );
  if (!suite.goals) return;
  printTable(
    ['Ratio or difference', 'Goal', ...columns],
    suite.goals.map((goal) => [
      goal.text,
      goal.atLeast === undefined ? `at most ${goal.atMost}` : `at least ${goal.atLeast}`,
      ...results.map((samples) => judge(goal, samples, metrics[0])),
    ]),
  );
}

export function describeMachine(nodes) {
  const versions = nodes.map(({ binary }) => execFileSync(binary, ['--version'], { encoding: 'utf8' }).trim());
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${cpus().length} × ${cpus()[0].model}, ${memory}, ${type()}; Node ${versions.join(', ')}\n`;
}
