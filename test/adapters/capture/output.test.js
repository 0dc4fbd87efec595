import { execFileSync, spawn } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { collect, runScope } from 'scopebus';
import { captureOutput } from 'scopebus/capture';
import { expect, onTestFinished, test } from 'vitest';
import { range, recorder, tempFolder, texts } from '../../support/basics.js';
import { resultOf } from '../../support/child.js';
import { startLive } from '../../support/live.js';

function node(code, options) {
  const child = spawn(process.execPath, ['-e', code], options);
  onTestFinished(() => void child.kill());
  return child;
}

test('git clone gives each progress line once, in its last state', async () => {
  const folder = tempFolder();
  const git = (args, input) => execFileSync('git', args, { cwd: folder, input, stdio: 'pipe' });
  git(['init', '--bare', '--initial-branch=main', 'origin']);
  const files = range(300).map((n) => `M 644 inline file-${n}\ndata ${String(n).length}\n${n}\n`);
  const commit = `commit refs/heads/main\ncommitter test <test@example.com> 0 +0000\ndata 0\n${files.join('')}`;
  git(['-C', 'origin', 'fast-import'], commit);
  const args = ['clone', '--progress', pathToFileURL(join(folder, 'origin')).href, 'copy'];
  const { messages } = await collect(() =>
    captureOutput(spawn('git', args, { cwd: folder, env: { ...process.env, LC_ALL: 'C' } })),
  );
  expect(texts(messages).filter((text) => text.startsWith('Receiving'))).toEqual([
    expect.stringMatching(/^Receiving objects: 100% \(302\/302\).*done\.$/),
  ]);
  expect(messages[0]).toMatchObject({ text: "Cloning into 'copy'...", level: 'info', internal: true });
});

test('lines are whole and clean, however the bytes arrive', async () => {
  const text = '\x1b[32mgrün 山\x1b[0m\r\n\n10%\r100%\r\n1/2\x1b[2K\rdone\nhttps://me:secret@host/\n  no end';
  const code = `const bytes = [...Buffer.from(${JSON.stringify(text)})];
    (function next() { if (bytes.length) process.stderr.write(Buffer.of(bytes.shift()), () => setTimeout(next, 1)); })();`;
  const { messages } = await collect(() => captureOutput(node(code), { level: 'debug' }));
  expect(texts(messages)).toEqual(['grün 山', '100%', 'done', 'https://[redacted]@host/', '  no end']);
  expect(new Set(messages.map(({ level }) => level))).toEqual(new Set(['debug']));
});

test.for([true, false])('a redrawn line is the activity meanwhile, with internal %s', async (internal) => {
  const { runs } = await startLive();
  const { id } = await runs.open();
  const heard = [];
  const sink = recorder({ onActivity: (_, text) => heard.push(text) });
  await runScope({ sinks: [runs.sink(id), sink] }, async (scope) => {
    scope.setActivity('Cloning');
    const child = node(
      `process.stdout.write('1%\\r50%'); process.stdin.resume().on('end', () => console.log('\\r100%'));`,
    );
    const ended = captureOutput(child, { internal });
    await expect.poll(() => heard.at(-1)).toBe('50%');
    expect((await runs.snapshot(id)).activity).toBe(internal ? 'Cloning' : '50%');
    child.stdin.end();
    await ended;
    const { activity, messages } = await runs.snapshot(id);
    expect([activity, heard.at(-1), texts(messages)]).toEqual(['Cloning', 'Cloning', internal ? [] : ['100%']]);
  });
});

test('children at once keep to their scopes, and the app can read their output too', async () => {
  const call = (n) =>
    collect(async () => {
      const child = node(`console.log('out ${n}'); console.error('err ${n}'); process.exitCode = 1`);
      const chunks = [];
      child.stdout.on('data', (chunk) => chunks.push(chunk));
      await captureOutput(child);
      return Buffer.concat(chunks).toString();
    });
  const results = await Promise.all(range(5).map(call));
  expect(results.map(({ value, messages }) => [value, ...texts(messages).sort()])).toEqual(
    range(5).map((n) => [`out ${n}\n`, `err ${n}`, `out ${n}`]),
  );
});

test('100 MB with no line break fit a small heap', async () => {
  const code = `import { spawn } from 'node:child_process'; import { collect } from 'scopebus'; import { captureOutput } from 'scopebus/capture';
    const { messages } = await collect(() => captureOutput(spawn(process.execPath, ['-e', 'process.stdout.write(Buffer.alloc(1e8, 120))'])));
    console.log(JSON.stringify(messages.map(({ text }) => text.slice(7999))));`;
  expect(await resultOf(code, { flags: ['--max-old-space-size=32'] })).toEqual(['x…[truncated 99992000 characters]']);
});

test('a child that fails to start rejects, unless the app listens for that itself', async () => {
  const missing = () => spawn(join(tempFolder(), 'missing'));
  await expect(captureOutput(missing())).rejects.toMatchObject({ code: 'ENOENT' });
  const child = missing().once('error', () => {});
  await captureOutput(child);
  await captureOutput(child);
});

test('bad input throws and names the cause', () => {
  expect(() => captureOutput('ls')).toThrow('child must be a process from spawn()');
  expect(() => captureOutput(node('', { stdio: 'ignore' }))).toThrow("spawn it with stdio 'pipe'");
  expect(() => captureOutput(node(''), { level: 'loud' })).toThrow('level must be one of');
});
