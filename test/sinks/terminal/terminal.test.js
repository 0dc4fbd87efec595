import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { CurrentScope, configure, flush, runScope } from 'scopebus';
import { terminalSink } from 'scopebus/terminal';
import { describe, expect, onTestFinished, test } from 'vitest';
import { needs, range, root, tempFolder } from '../../support/basics.js';
import { runScript, startScript } from '../../support/child.js';
import { countOf } from '../../support/problems.js';

const JOB = `import { once } from 'node:events'; import { CurrentScope, runScope } from 'scopebus'; import { terminalSink } from 'scopebus/terminal';
  await runScope({ name: 'Import', total: 4, sinks: [terminalSink()] }, async () => {
    await runScope({ name: 'Read', weight: 2 }, () => CurrentScope.warn('careful \\x1b[2J'));
    console.log('from console.log\\nin two lines');
    await runScope({ name: '漢字 and a name that is far too long for a narrow window', weight: 2 }, async () => {
      CurrentScope.progress(1, 2);
      await once(process.stdin, process.stdin.isTTY ? 'data' : 'readable');
      null.x;
    });
  }).catch(() => console.log('after'));
  if (process.stdin.isTTY) setInterval(() => {}, 1000);`;

function inTerminal(columns, env = []) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'job'), JOB);
  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', join(folder, 'socket'), ...args], { encoding: 'utf8' });
  const command = `env -u NO_COLOR ${env.join(' ')} '${process.execPath}' --input-type=module -e "$(cat ${folder}/job)"`;
  tmux('new-session', '-d', '-x', `${columns}`, '-y', '24', '-c', root, command);
  onTestFinished(() => tmux('kill-server'));
  const screen = (...flags) =>
    tmux('capture-pane', '-p', ...flags)
      .replace(/ +\d+(\.\d)? m?s$/gm, ' T')
      .replace(/ {2,}(?=\S)/g, (gap, at, all) => (all[at - 1] === '\n' ? gap : ' '))
      .trimEnd();
  return { screen, pressEnter: () => tmux('send-keys', 'Enter') };
}

describe.runIf(needs('tmux'))('on a real terminal', () => {
  const above = 'warn careful \\u001b[2J\nfrom console.log\nin two lines';

  test('draws the tree with bars, keeps what others print, and leaves the final tree', async () => {
    const { screen, pressEnter } = inTerminal(100);
    const long = '漢字 and a name that is far too long fo…';
    await expect
      .poll(() => screen())
      .toBe(`${above}\n\n● Import ━━━━━━━━━━━━━━━───── 75% T\n  ✓ Read T\n  ● ${long} ━━━━━━━━━━────────── 50% T`);
    expect(screen('-e')).toContain('\u001b[33m');
    pressEnter();
    await expect
      .poll(() => screen())
      .toMatch(
        /in two lines\n+error 漢字 .* failed: Cannot read[\s\S]*\n✕ Import ━+─+ 75% T\n {2}✓ Read T\n {2}✕ 漢字.* 50% T\nafter$/,
      );
    expect(screen()).not.toContain('●');
  });

  test('fits a narrow window, and honours NO_COLOR', async () => {
    const { screen } = inTerminal(28, ['NO_COLOR=1']);
    await expect.poll(() => screen('-e')).toBe(`${above}\n\n● Import 75%\n  ✓ Read\n  ● 漢字 and a name … 50%`);
  });
});

test('into a pipe it prints plain lines', async () => {
  const { stdout } = await runScript(JOB, { stdio: ['ignore', 'pipe', 'pipe'] });
  expect(stdout.replace(/\d+ ms/g, 'T').split('\n')).toEqual([
    'warn  careful \\u001b[2J',
    'scope Read: succeeded after T',
    'from console.log',
    'in two lines',
    expect.stringMatching(/^error 漢字 .* failed: Cannot read/),
    expect.stringMatching(/^scope 漢字 .*: failed at 50% after T$/),
    'scope Import: failed at 75% after T',
    'after',
    '',
  ]);
});

test('a pipe that closes does not break the job', async () => {
  const { child, ended } =
    startScript(`import { CurrentScope, runScope } from 'scopebus'; import { terminalSink } from 'scopebus/terminal';
    await runScope({ sinks: [terminalSink()] }, () => { for (let n = 0; n < 100; n++) CurrentScope.info('x'); });`);
  child.stdout.destroy();
  expect(await ended).toMatchObject({ code: 0, stderr: expect.stringContaining('for the terminal were lost') });
});

test('a stalled stream holds a bounded amount, and the rest is counted', async () => {
  configure({ flushTimeout: 10 });
  const stream = new Writable({ write() {} });
  await runScope({ sinks: [terminalSink({ stream })] }, () =>
    range(10_000).map(() => CurrentScope.info('x'.repeat(1000))),
  );
  await flush();
  expect([stream.writableLength < 4.3e6, countOf('dropped') > 5800]).toEqual([true, true]);
});

test('thousands of scopes leave a tree of bounded size', async () => {
  let last = '';
  const stream = Object.assign(new Writable({ write: (chunk, _, done) => done(void (last = String(chunk))) }), {
    isTTY: true,
  });
  process.env.TERM = 'xterm';
  await runScope({ name: 'top', sinks: [terminalSink({ stream })] }, () =>
    Promise.all(range(5000).map((n) => runScope(`item ${n}`, () => {}))),
  );
  expect([last.trimEnd().split('\n').length, last.includes('top')]).toEqual([40, true]);
});

test.for([true, false])('with isTTY %s, it shows the activity and the counters, as text', async (isTTY) => {
  let shown = '';
  const write = (chunk, _, done) => done(void (shown += chunk));
  const stream = Object.assign(new Writable({ write }), { isTTY, columns: 80, rows: 24 });
  await runScope({ name: 'Import', sinks: [terminalSink({ stream })] }, async (scope) => {
    scope.count('imported\x1b[2J', 7654);
    await expect.poll(() => scope.setActivity('Reading prices.csv') ?? shown).toContain('Reading prices.csv');
    scope.count('skipped');
  });
  expect(shown).toContain('7,654 imported\\u001b[2J, 1 skipped');
});
