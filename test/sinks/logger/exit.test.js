import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseLines, range, readLog, tempFolder } from '../../support/basics.js';
import { runScript, startScript } from '../../support/child.js';

const IMPORTS = `import { createWriteStream } from 'node:fs'; import pino from 'pino';
  import { CurrentScope, configure, runScope } from 'scopebus'; import { loggerSink } from 'scopebus/logger';`;

const EXITS = {
  'process.exit(1)': ['process.exit(1)', { code: 1 }],
  'an uncaught exception': [
    "process.nextTick(() => { throw new Error('boom'); })",
    { code: 1, stderr: expect.stringContaining('boom') },
  ],
  'an unhandled rejection': ["Promise.reject(new Error('boom'))", { code: 1 }],
  SIGTERM: ["setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM')", { signal: 'SIGTERM' }],
  SIGINT: ["setInterval(() => {}, 1000); process.kill(process.pid, 'SIGINT')", { signal: 'SIGINT' }],
  'an exit handler that throws': ["process.on('exit', () => null.x)", { stderr: expect.stringContaining('TypeError') }],
  'an empty event loop': ['', { code: 0, stderr: '' }],
};

describe.for(Object.entries(EXITS))('%s', ([, [exit, status]]) => {
  test('writes every batched and held line, to every kind of destination, and keeps its status', async () => {
    const folder = tempFolder();
    const result = await runScript(
      `${IMPORTS}
      const path = (name) => '${folder}/' + name;
      const sinks = [
        loggerSink({ level: 'debug' }),
        loggerSink({ destination: path('batched'), level: 'debug' }),
        loggerSink({ destination: path('held-to-end'), level: 'debug', hold: 'end' }),
        loggerSink({ destination: path('held-for-error'), hold: 'error' }),
        loggerSink({ destination: createWriteStream(path('stream')), level: 'debug' }),
        loggerSink({ logger: pino(pino.destination({ dest: path('own'), sync: true, minLength: 8192 })), level: 'debug', hold: 'end' }),
      ];
      runScope({ sinks }, () => {
        for (let n = 0; n < 700; n++) CurrentScope.debug(String(n));
        ${exit};
        return new Promise(() => {});
      });`,
    );
    expect(result).toMatchObject(status);
    const files = ['batched', 'held-to-end', 'held-for-error', 'stream', 'own'].map((name) =>
      readLog(join(folder, name)),
    );
    for (const lines of [parseLines(result.stdout), ...files])
      expect(lines.map(({ msg }) => msg)).toEqual(range(700).map(String));
  });
});

describe('a file stream', () => {
  test('that is still opening its file does not empty it after the last lines', async () => {
    const path = join(tempFolder(), 'app.log');
    // The only thread of the pool is busy, so the open waits until the exit has begun.
    const { code } = await runScript(
      `${IMPORTS} import { pbkdf2 } from 'node:crypto';
      pbkdf2('', '', 100000, 64, 'sha512', () => {});
      configure({ sinks: [loggerSink({ destination: createWriteStream('${path}') })] });
      CurrentScope.info('last words');
      setImmediate(() => process.exit(3));`,
      { env: { UV_THREADPOOL_SIZE: '1' } },
    );
    expect(code).toBe(3);
    expect(readLog(path)).toMatchObject([{ msg: 'last words' }]);
  });

  test('finishes the write that it has begun before a signal ends the process', async () => {
    const path = join(tempFolder(), 'app.log');
    const { signal } = await runScript(
      `${IMPORTS} import { pbkdf2 } from 'node:crypto'; import { once } from 'node:events'; import { flush } from 'scopebus';
      const destination = createWriteStream('${path}');
      await once(destination, 'ready');
      await new Promise(setImmediate);
      pbkdf2('', '', 100000, 64, 'sha512', () => {});
      configure({ sinks: [loggerSink({ destination })] });
      CurrentScope.info('begun');
      flush();
      CurrentScope.info('batched');
      process.kill(process.pid, 'SIGTERM');`,
      { env: { UV_THREADPOOL_SIZE: '1' } },
    );
    expect(signal).toBe('SIGTERM');
    expect(readLog(path)).toMatchObject([{ msg: 'begun' }, { msg: 'batched' }]);
  });

  test("gets the lines that it had queued behind another sink's", async () => {
    const path = join(tempFolder(), 'app.log');
    await runScript(`${IMPORTS} import { once } from 'node:events'; import { flush } from 'scopebus';
      const destination = createWriteStream('${path}');
      await once(destination, 'ready');
      await new Promise(setImmediate);
      configure({ sinks: [loggerSink({ destination }), loggerSink({ destination })] });
      CurrentScope.info('to both');
      flush();
      process.exit();`);
    expect(readLog(path)).toMatchObject([{ msg: 'to both' }, { msg: 'to both' }]);
  });
});

test.for(['on', 'once'])("the app's own %s('SIGTERM') handler still shuts down in its own time", async (method) => {
  const { child, printed, ended } = startScript(`${IMPORTS}
    process.${method}('SIGTERM', () => setTimeout(() => { CurrentScope.info('graceful'); process.exit(7); }, 50));
    process.on('exit', () => CurrentScope.info('in the exit handler'));
    configure({ sinks: [loggerSink()] });
    CurrentScope.info('ready');
    setInterval(() => {}, 1000);`);
  await printed(/ready/);
  child.kill('SIGTERM');
  const { code, stdout } = await ended;
  expect([code, parseLines(stdout).map(({ msg }) => msg)]).toEqual([7, ['ready', 'graceful', 'in the exit handler']]);
});

test('far more than a pipe holds is written before an exit', async () => {
  const { stdout } = await runScript(`${IMPORTS}
    configure({ sinks: [loggerSink()] });
    for (let n = 0; n < 50000; n++) CurrentScope.info(String(n));
    process.exit(0);`);
  expect(parseLines(stdout).map(({ msg }) => msg)).toEqual(range(50_000).map(String));
});

test('a worker thread writes its batch when it ends', async () => {
  const worker = `${IMPORTS} configure({ sinks: [loggerSink()] }); CurrentScope.info('from a thread'); process.exit();`;
  const { stdout } = await runScript(
    `import { Worker } from 'node:worker_threads'; new Worker(${JSON.stringify(worker)}, { eval: true });`,
  );
  expect(parseLines(stdout)).toMatchObject([{ msg: 'from a thread' }]);
});

test('a sink made for each request and never closed leaks neither listeners nor descriptors', async () => {
  const { stdout, stderr } = await runScript(`${IMPORTS} import { readdirSync } from 'node:fs';
    const request = () => runScope({ sinks: [loggerSink({ destination: '${tempFolder()}/log' })] }, () => CurrentScope.info('x'));
    const held = () => readdirSync('/dev/fd').length + process.listenerCount('exit') + process.listenerCount('SIGINT');
    await request();
    const before = held();
    for (let n = 0; n < 500; n++) await request();
    console.log(held() - before);`);
  expect([stdout, stderr]).toEqual(['0\n', '']);
});

test("a worker thread's lines are in the file when the main thread exits", async () => {
  const path = join(tempFolder(), 'app.log');
  const thread = `const { CurrentScope, configure } = require('scopebus');
    configure({ sinks: [require('scopebus/logger').loggerSink({ destination: '${path}' })] });
    CurrentScope.info('from a thread');
    require('node:worker_threads').parentPort.postMessage('pushed');
    for (;;);`;
  await runScript(`import { Worker } from 'node:worker_threads';
    new Worker(${JSON.stringify(thread)}, { eval: true, execArgv: [] }).on('message', () => process.exit());`);
  expect(readLog(path)).toMatchObject([{ msg: 'from a thread' }]);
});
