import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseLines, tempFolder } from '../../support/basics.js';
import { runScript, start, startScript } from '../../support/child.js';

const IMPORTS =
  "import { CurrentScope, configure, flush } from 'scopebus'; import { loggerSink } from 'scopebus/logger';";
const lostIn = (stderr) => [...stderr.matchAll(/(\d+) log line/g)].reduce((sum, [, count]) => sum + Number(count), 0);

const flood = `${IMPORTS}
  const sink = loggerSink();
  configure({ sinks: [sink] });
  for (let n = 0; n < 60000; n++) CurrentScope.info(String(n), { padding: 'x'.repeat(1000) });
  console.error('job done, dropped ' + sink.dropped);`;

test("while stdout's reader stalls the job goes on within a bound; when it closes, every loss is counted", async () => {
  const { child, printed, ended } = startScript(flood);
  child.stdout.pause();
  const [, dropped] = await printed(/job done, dropped (\d+)/, 'stderr');
  // 16 MiB wait, which is some 16,000 of these lines.
  expect(Number(dropped)).toBeGreaterThan(43_000);
  child.stdout.destroy();
  const { code, stderr } = await ended;
  expect(code).toBe(0);
  // The rest went into the pipe's own buffer before its reader left.
  expect(lostIn(stderr)).toBeGreaterThan(59_000);
});

test('a reader that stalls and comes back gets whole lines, and with the losses they add up', async () => {
  const { child, printed, ended } = startScript(flood);
  child.stdout.pause();
  await printed(/job done/, 'stderr');
  child.stdout.resume();
  const { stdout, stderr } = await ended;
  expect(parseLines(stdout).length + lostIn(stderr)).toBe(60_000);
});

test('process.exit gives up on a stalled reader, and says so', async () => {
  const { child, printed } = startScript(`${flood} process.exit(5);`);
  child.stdout.pause();
  await printed(/stalled when the process exited|reader has stalled[\s\S]*job done[\s\S]*log line/, 'stderr');
  await expect.poll(() => child.exitCode).toBe(5);
});

test.runIf(process.platform === 'linux')('a full disk costs the lines, counted, and nothing else', async () => {
  const { code, stdout, stderr } = await runScript(`${IMPORTS}
    const sink = loggerSink({ destination: '/dev/full' });
    configure({ sinks: [sink] });
    for (let n = 0; n < 5000; n++) CurrentScope.info(String(n));
    await flush();
    console.log(sink.dropped);`);
  expect([code, stdout, lostIn(stderr)]).toEqual([0, '5000\n', 5000]);
  expect(stderr).toContain('ENOSPC');
});

test('a file that fills in mid-line counts that line as lost', async () => {
  const path = join(tempFolder(), 'app.log');
  const script = `${IMPORTS} process.on('SIGXFSZ', () => {});
    configure({ sinks: [loggerSink({ destination: '${path}' })] });
    for (let n = 0; n < 1000; n++) CurrentScope.info(String(n));`;
  const { stderr } = await start('sh', [
    '-c',
    'ulimit -f 8; exec "$@"',
    'sh',
    process.execPath,
    '--input-type=module',
    '-e',
    script,
  ]).ended;
  const whole = readFileSync(path, 'utf8').split('\n').length - 1;
  expect([whole > 0, whole + lostIn(stderr)]).toEqual([true, 1000]);
});
