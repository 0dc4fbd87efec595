import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseLines, readLog, tempFolder } from '../../support/basics.js';
import { resultOf, runScript, start, startScript } from '../../support/child.js';

const IMPORTS = `import { CurrentScope, configure, runScope } from 'scopebus'; import { loggerSink } from 'scopebus/logger';
  const burst = () => { for (let n = 0; n < 2000; n++) CurrentScope.info('dense'); };
  const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);`;
const ROOT = `${IMPORTS} configure({ sinks: [loggerSink()] });`;

describe('Ctrl+C during synchronous work', () => {
  test.for([
    ['from the start', ''],
    [
      'after a burst',
      "burst(); while (process.listenerCount('SIGINT')) await new Promise((go) => setTimeout(go, 20));",
    ],
  ])('ends a script whose lines are sparse %s', async ([, before]) => {
    const { child, printed, ended } = startScript(
      `${ROOT} ${before} for (;;) CurrentScope.info('sparse'), block(100);`,
    );
    await printed(/sparse/);
    child.kill('SIGINT');
    expect((await ended).signal).toBe('SIGINT');
  });

  test.for([
    ['at the top', 'work()'],
    ['in the last timer', 'setTimeout(work, 1)'],
    ['in the last immediate', 'setImmediate(work)'],
  ])('is not lost under load %s, and nor is a line', async ([, run]) => {
    const { signal, stdout } = await runScript(`${ROOT}
      const work = () => { burst(); process.kill(process.pid, 'SIGINT'); block(150); burst(); }; ${run}`);
    expect([signal, parseLines(stdout).length]).toEqual(['SIGINT', 4000]);
  });
});

test.for([
  ['only if it is alone', "if (process.listenerCount('SIGTERM') === 1) again()"],
  ['after its clean-up', 'setTimeout(again, 10)'],
])('a handler that sends the signal again %s still ends the process, with held lines', async ([, body]) => {
  const { signal, stdout } = await runScript(`${IMPORTS}
    const again = () => { clearInterval(alive); process.off('SIGTERM', handler); process.kill(process.pid, 'SIGTERM'); };
    const handler = () => { ${body} };
    const alive = setInterval(() => {}, 1000);
    process.on('SIGTERM', handler);
    runScope({ sinks: [loggerSink({ hold: 'error' })] }, () => new Promise(() => CurrentScope.debug('held')));
    process.kill(process.pid, 'SIGTERM');`);
  expect([signal, parseLines(stdout).length]).toEqual(['SIGTERM', 1]);
});

test("'beforeExit' fires once after a burst", async () => {
  const { stderr } = await runScript(`${ROOT} process.on('beforeExit', () => console.error('once')); burst();`);
  expect(stderr).toBe('once\n');
});

test("the app's own write past ulimit -f fails as it does with no logger", async () => {
  const script = `${ROOT} import { writeFileSync } from 'node:fs'; burst();
    try { writeFileSync('${tempFolder()}/big', 'x'.repeat(1e5)); } catch ({ code }) { console.error(code); }
    setTimeout(() => {}, 20);`;
  const node = [process.execPath, '--input-type=module', '-e', script];
  const { ended } = start('sh', ['-c', 'ulimit -f 8; exec "$@"', 'sh', ...node]);
  expect(await ended).toMatchObject({ code: 0, stderr: 'EFBIG\n' });
});

test('lines go through a replaced stdout.write, to the last, even if it logs and never calls back', async () => {
  const { stdout } = await runScript(`${ROOT} import { writeSync } from 'node:fs';
    let seen = 0;
    process.stdout.write = (text) => { if (seen === 0) CurrentScope.info('inside'); seen += text.split('dense').length - 1; };
    process.on('exit', () => writeSync(1, JSON.stringify({ seen }) + '\\n'));
    burst();
    process.exit();`);
  expect(parseLines(stdout)).toMatchObject([{ msg: 'inside' }, { seen: 2000 }]);
});

test.for([
  ['Lambda', { AWS_LAMBDA_FUNCTION_NAME: 'f' }, undefined],
  ['Vercel', { VERCEL: '1' }, undefined],
  ['Cloud Run', { K_SERVICE: 's' }, undefined],
  ['any host, with the option', {}, true],
])("on %s, a unit's lines are out before it settles", async ([, env, immediate]) => {
  const folder = tempFolder();
  await runScript(
    `${IMPORTS} import { createWriteStream } from 'node:fs'; import pino from 'pino';
    configure({ sinks: [
      { destination: '${folder}/path' },
      { destination: createWriteStream('${folder}/stream'), hold: 'end' },
      { logger: pino(pino.destination({ dest: '${folder}/pino', sync: false, minLength: 4096 })) },
    ].map((options) => loggerSink({ ...options, immediate: ${immediate} })) });
    await runScope('handler', burst);
    process.kill(process.pid, 'SIGKILL');`,
    { env },
  );
  expect(['path', 'stream', 'pino'].map((name) => readLog(join(folder, name)).length)).toEqual([2000, 2000, 2000]);
});

test("held lines fit a 256 MB heap, a small job keeps its own, and a large one's losses are counted", async () => {
  const { written, dropped, small } = await resultOf(
    `${IMPORTS}
    let text = '';
    const sink = loggerSink({ hold: 'error', destination: { write: (lines) => { text += lines; } } });
    configure({ sinks: [sink], onError() {} });
    const job = (name, count, fails) => runScope(name, async () => {
      for (let n = 0; n < count; n++) CurrentScope.debug(name, { body: Buffer.alloc(30000, n + '—', 'utf16le').toString('utf16le') });
      await new Promise(setImmediate);
      if (fails) CurrentScope.error('failed');
    });
    await Promise.all([job('small', 5, true), ...Array.from({ length: 20 }, (_, n) => job('large', 1000, n === 0))]);
    await sink.close();
    const count = (name) => text.split('"msg":"' + name).length - 1;
    console.log(JSON.stringify({ written: count('large'), small: count('small'), dropped: sink.dropped }));`,
    { flags: ['--max-old-space-size=256'] },
  );
  expect([small, written > 0, written + dropped]).toEqual([5, true, 1000]);
});
