import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { CurrentScope, configure, runScope } from 'scopebus';
import { captureOutput } from 'scopebus/capture';
import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';
import { scopedTool } from 'scopebus/mcp';
import { z } from 'zod';

configure({ sinks: [loggerSink({ destination: process.stderr })], levels: { quiet: 'error', loud: 'debug' } });
const runs = createLiveRuns();

/** Outlasts the wait of any notification, so each stretch between two of these sends one at most. */
const sent = () => sleep(300);
const inputSchema = z.object({ who: z.string() });

async function levels() {
  CurrentScope.info('For the client');
  CurrentScope.debug('For the operator');
  await sent();
}

const tools = {
  async greet({ who }) {
    CurrentScope.info(`Greeting ${who}`);
    CurrentScope.progress(1, 2);
    await sent();
    CurrentScope.info(`Greeted ${who}`);
    await sent();
    return who;
  },
  async activity() {
    CurrentScope.setActivity('Reading');
    CurrentScope.info('A message');
    await sent();
    await runScope('step', async () => {
      CurrentScope.setActivity('Parsing');
      await sent();
    });
    await sent();
    CurrentScope.setActivity(undefined);
    await sent();
  },
  async secrets() {
    const error = new Error('password hunter2 was refused');
    CurrentScope.warn(`\u001b[31mRetrying: ${error.message}`, error);
    CurrentScope.pushMessage({ text: 'hunter2', internal: true });
    await sent();
    await captureOutput(spawn('sh', ['-c', "printf 'hunter2 1\\rhunter2 2\\r'; sleep 0.3"]));
    await sent();
  },
  quiet: levels,
  loud: levels,
  async job() {
    CurrentScope.info('Starting a job');
    await sent();
    const { done } = await runs.start('Job', async () => {
      CurrentScope.info('Only for watchers');
      CurrentScope.setActivity('Only for watchers');
      CurrentScope.progress(1, 2);
      await sent();
    });
    await done;
  },
  async retry() {
    CurrentScope.progress(0, 10);
    const attempt = (done, fails) =>
      runScope({ name: 'upload', weight: 10 }, async () => {
        CurrentScope.progress(done, 10);
        await sent();
        if (fails) throw new Error('hunter2');
      });
    await attempt(6, true).catch(sent);
    await attempt(2, false);
    await sent();
    CurrentScope.info('Tidying up');
    await sent();
  },
  async uncounted() {
    for (const done of [3, 3, 1, 1e15, 1e15]) {
      CurrentScope.progress(done);
      await sent();
    }
  },
  async busy() {
    const start = performance.now();
    for (let done = 1; performance.now() - start < 1200; done++) {
      CurrentScope.progress(done);
      await sleep(1);
    }
    return performance.now() - start;
  },
  blocking() {
    const start = performance.now();
    for (let done = 1; done <= 12; done++) {
      CurrentScope.progress(done);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    }
    return performance.now() - start;
  },
  async hasty() {
    CurrentScope.info('First');
    await sent();
    CurrentScope.info('Waiting');
    setTimeout(() => CurrentScope.info('Late'), 50);
  },
  async endless() {
    CurrentScope.scope.onEnd((outcome) => CurrentScope.info(`The endless tool was ${outcome}`));
    CurrentScope.info('Started');
    await once(CurrentScope.signal, 'abort');
    CurrentScope.info('Stopping');
    await sent();
    CurrentScope.signal.throwIfAborted();
  },
  broken() {
    throw new Error('The disk is full');
  },
};

export function withTools(server) {
  for (const [name, tool] of Object.entries(tools)) {
    const handler = async (...args) => ({ content: [{ type: 'text', text: String(await tool(...args)) }] });
    server.registerTool(name, tool.length > 0 ? { inputSchema } : {}, scopedTool(handler, { name }));
  }
  return server;
}
