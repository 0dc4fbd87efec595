// Uses the package in a process whose built-ins are patched, and prints what came of each use.
const { once } = require('node:events');
const { mkdtempSync, readFileSync, rmSync } = require('node:fs');
const { createServer } = require('node:http');
const { createRequire } = require('node:module');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');

const load = createRequire(join(process.cwd(), 'app.js'));
const [patch, order] = process.argv.slice(2);
const applyPatch = () => new Function('require', patch)(load);

// These are not under test, and some patches keep them from loading.
const pino = load('pino');
const { WebSocket } = load('ws');

if (order === 'before') applyPatch();
const { CurrentScope, bind, cachePerScope, collect, configure, defineSwitcher, runScope, runScopeSync } =
  load('scopebus');
const { loggerSink } = load('scopebus/logger');
const { createLiveRuns } = load('scopebus/live');
const { watchRun } = load('scopebus/client');
if (order === 'after') applyPatch();

configure({ redact: ['password'], onError() {} });
const User = defineSwitcher('user', { default: 'no one' });
const forAll = (fn) => Promise.all(['ann', 'bob', 'cy'].map(fn));
// biome-ignore lint/suspicious/noThenProperty: like a query builder, it starts when it is awaited
const query = () => ({ then: (resolve) => resolve(User.current) });

class Handle {
  id = 7;
  get [Symbol.toStringTag]() {
    return 'Handle';
  }
}

function save() {
  CurrentScope.info('Saved', { order: { ids: [1], password: 'hunter2' }, handle: new Handle() });
  CurrentScope.error('Failed', new Error('Broken'));
}

async function logged(sink, read) {
  await runScope({ name: 'save', sinks: [sink] }, save);
  await sink.close();
  const [{ msg, scope, data }, failed] = read().trim().split('\n').map(JSON.parse);
  return [
    { msg, scope, ...data },
    { msg: failed.msg, error: failed.err.message },
  ];
}

const uses = {
  messages: () =>
    forAll(async (user) => {
      const { messages } = await collect(async () => {
        CurrentScope.info(`${user} starts`);
        await new Promise((resolve) => setTimeout(resolve, 1));
        CurrentScope.info(`${user} ends`);
      });
      return messages.map(({ text }) => text);
    }),
  queries: () => forAll((user) => User.run(user, query)),
  callbacks: () => forAll((user) => User.run(user, () => Promise.resolve().then(bind(() => User.current)))),
  cachedQueries() {
    const cached = cachePerScope(query);
    return forAll((user) => runScope(user, () => User.run(user, cached)));
  },
  reloads() {
    // A default that differs at each read makes the caller who joined a load start one of its own.
    let reads = 0;
    const Tick = defineSwitcher('tick', { default: () => reads++ });
    const gate = sleep(5);
    const cached = cachePerScope(async () => {
      const [user] = [User.current, Tick.current];
      await gate;
      return user;
    });
    return forAll((user) => runScope(user, () => User.run(user, () => Promise.all([cached(), cached()]))));
  },
  flushes() {
    const gate = sleep(5);
    return forAll(async (user) => {
      const seen = [];
      const sink = { write: () => gate, flush: () => void seen.push(User.current) };
      await User.run(user, () => runScope({ name: user, sinks: [sink] }, () => CurrentScope.info('Slow')));
      return seen;
    });
  },
  async misuse() {
    const seen = [];
    const sinks = [({ text }) => void (text.endsWith('later') && seen.push(text))];
    await runScope({ name: 'outer', sinks }, async () => {
      try {
        runScopeSync('sync', async () => {
          throw new Error('Late');
        });
      } catch (error) {
        seen.push(error.name);
      }
      await sleep(5);
    });
    return seen;
  },
  misspelt: () => runScope({ name: 'job', snks: [] }, () => {}),
  file() {
    const folder = mkdtempSync(join(tmpdir(), 'scopebus-'));
    process.on('exit', () => rmSync(folder, { recursive: true }));
    const destination = join(folder, 'app.log');
    return logged(loggerSink({ destination }), () => readFileSync(destination, 'utf8'));
  },
  pino() {
    let text = '';
    return logged(loggerSink({ logger: pino({}, { write: (line) => (text += line) }) }), () => text);
  },
  async live() {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const runs = createLiveRuns({ server });
    const { token } = await runs.start('job', () => {
      save();
      throw new Error('Broken');
    });
    const url = `ws://127.0.0.1:${server.address().port}/scopebus`;
    const { status, messages } = await watchRun({ url, token, WebSocket, transport: 'websocket' }).done;
    return { status, texts: messages.map(({ text }) => text) };
  },
};

(async () => {
  const results = {};
  for (const [name, use] of Object.entries(uses)) {
    try {
      results[name] = await use();
    } catch (error) {
      results[name] = String(error);
    }
  }
  process.stdout.write(JSON.stringify(results), () => process.exit());
})();
