import { expect } from 'vitest';
import { WebSocket } from 'ws';
import { range, seeded, sleep } from './basics.js';
import { startScript } from './child.js';
import { SECRET, watch } from './live.js';
import { startProxy } from './net.js';

const LIMITS = { lostAfter: 8000 };
const WATCHERS = 40;
/** The publishers of each run, and how it ends. A run with two is kept open, and ended by the first. */
const RUNS = [
  { publishers: [0, 1], outcome: 'succeeded' },
  { publishers: [1, 0], outcome: 'failed' },
  { publishers: [0], outcome: 'succeeded' },
  { publishers: [1], outcome: 'failed' },
];

const prelude = (source) => `${source}
  import { configure, CurrentScope, flush, runScope } from 'scopebus';
  import { createLiveRuns } from 'scopebus/live';
  configure({ flushTimeout: 30_000, onError() {} });
  const options = { store, secret: '${SECRET}', limits: ${JSON.stringify(LIMITS)} };`;

const WEB = `import { createServer } from 'node:http';
  const server = createServer();
  createLiveRuns({ server, ...options });
  server.listen(0, '127.0.0.1', () => console.log('port ' + server.address().port));`;

const PUBLISHER = `import { createInterface } from 'node:readline';
  import { setTimeout as sleep } from 'node:timers/promises';
  const runs = createLiveRuns(options);
  const jobs = [];
  let stopping = false;
  const commands = {
    open: () => runs.open(),
    publish(id, name, keepOpen, outcome) {
      let pushed = 0;
      const job = runScope({ name, sinks: [runs.sink(id, { keepOpen })] }, async () => {
        while (!stopping) {
          for (let burst = pushed % 3; burst >= 0; burst--) CurrentScope.info(name + ' ' + pushed++);
          await sleep(5 + (pushed * 7) % 30);
        }
        if (!keepOpen && outcome === 'failed') throw new Error('planned');
      });
      // An error that leaves a scope is a message too.
      jobs.push(job.then(() => [id, pushed], () => [id, pushed + 1]));
    },
    async stop() {
      stopping = true;
      const counts = await Promise.all(jobs);
      await flush();
      return counts;
    },
    end: (id, outcome) => runs.end(id, outcome),
  };
  for await (const line of createInterface({ input: process.stdin })) {
    const [number, command, ...args] = JSON.parse(line);
    console.log('answer ' + number + ' ' + JSON.stringify((await commands[command](...args)) ?? null));
  }`;

function startPublisher(source) {
  const { child, printed } = startScript(prelude(source) + PUBLISHER);
  let asked = 0;
  return async (...command) => {
    const number = asked++;
    child.stdin.write(`${JSON.stringify([number, ...command])}\n`);
    return JSON.parse((await printed(new RegExp(`answer ${number} (.*)\n`)))[1]);
  };
}

async function startWeb(source) {
  const { child, printed } = startScript(prelude(source) + WEB);
  return { child, port: Number((await printed(/port (\d+)\n/))[1]) };
}

/**
 * Runs two web servers, two publishers and 40 watchers through seeded faults, and checks what each watcher ends with.
 * The seed picks the order of the faults and their targets. Each round has every fault once.
 *
 * `store.port` is where the store listens. `store.source(port)` gives module code that declares `store` for a port of
 * loopback. `store.faults` names functions that each break the store and bring it back; they get the seeded `random`.
 * With `store.lossless`, no watcher may miss anything.
 */
export async function faultTest({ store, seed, rounds = 1 }) {
  const random = seeded(seed);
  const lines = await Promise.all(range(4).map(() => startProxy(store.port)));
  const sources = lines.map(({ port }) => store.source(port));
  const publishers = sources.slice(2).map(startPublisher);
  const webs = await Promise.all(sources.slice(0, 2).map(startWeb));
  const doors = await Promise.all(webs.map(({ port }) => startProxy(port)));
  const runs = [];
  for (const plan of RUNS) runs.push({ ...plan, ...(await publishers[0]('open')) });

  class Balanced extends WebSocket {
    static connections = 0;
    constructor() {
      super(doors[Balanced.connections++ % 2].url);
    }
  }
  const watchers = [];
  function addWatcher() {
    const run = runs[watchers.length % runs.length];
    // A class of its own gives each a connection of its own.
    watchers.push({ run, ...watch(doors[0].url, run.token, { WebSocket: class extends Balanced {} }) });
  }
  range(WATCHERS * 0.75).forEach(addWatcher);
  for (const { id, outcome, publishers: names } of runs)
    for (const name of names) await publishers[name]('publish', id, `p${name}`, names.length > 1, outcome);
  for (const watcher of watchers) await watcher.until(({ messages }) => messages.length > 0);

  const faults = {
    'cut watchers': () => doors[random(2)].cut(),
    'cut a line to the store': () => lines[random(4)].cut(),
    async 'lose answers'() {
      const line = lines[2 + random(2)];
      line.dropAnswers();
      await sleep(50 + random(100));
      line.cut();
    },
    async 'kill a web server'() {
      const index = random(2);
      webs[index].child.kill('SIGKILL');
      webs[index] = await startWeb(sources[index]);
      doors[index].targetPort = webs[index].port;
    },
    ...store.faults,
  };
  const done = [];
  for (const _ of range(rounds)) {
    for (const left = Object.keys(faults); left.length > 0; ) {
      const [name] = left.splice(random(left.length), 1);
      done.push(name);
      await faults[name](random);
      if (watchers.length < WATCHERS) addWatcher();
      await sleep(100 + random(500));
    }
  }
  while (watchers.length < WATCHERS) addWatcher();

  const counts = (await Promise.all(publishers.map((ask) => ask('stop')))).flat();
  for (const { id, outcome, publishers: names } of runs)
    if (names.length > 1) await publishers[names[0]]('end', id, outcome);
  for (const [index, { run, done: ended }] of watchers.entries()) {
    const { status, error, messages, missed } = await ended;
    const pushed = counts.reduce((sum, [id, count]) => sum + (id === run.id ? count : 0), 0);
    expect(
      { status, error, total: messages.length + missed, outOfOrder: outOfOrder(messages) },
      `watcher ${index}, seed ${seed}, after: ${done.join(', ')}`,
    ).toEqual({ status: run.outcome, error: undefined, total: pushed, outOfOrder: [] });
    expect(store.lossless ? missed === 0 : messages.length > 0).toBe(true);
  }
}

/** The messages that repeat or precede an earlier one of their publisher. */
function outOfOrder(messages) {
  const last = {};
  return messages.filter(({ text }, index) => {
    const [name, number] = text.split(' ');
    const wrong = Number(number) <= last[name] || messages[index].position <= messages[index - 1]?.position;
    last[name] = Number(number);
    return wrong;
  });
}
