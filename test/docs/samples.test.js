import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { runScope } from 'scopebus';
import { beforeAll, describe, expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { aborted, needs, root } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { start } from '../support/child.js';
import { excerpts, manifest, samples, samplesIn } from '../support/docs.js';
import { rawClient, startJob, startLive, watch } from '../support/live.js';
import { listen } from '../support/net.js';

test('every sample is in a language that some test takes on', () => {
  // test/package runs the README's JavaScript, and test/sinks/live the nginx configuration.
  expect(samplesIn('js', 'nginx').map(({ page }) => page)).toEqual([
    'README.md',
    'README.md',
    'docs/guides/deployment.md',
  ]);
  const known = ['ts', 'tsx', 'js', 'json', 'html', 'css', 'sh', 'nginx'];
  expect(samples.filter(({ language }) => !known.includes(language))).toEqual([]);
});

test('every excerpt stands so in the app that it is taken from', () => {
  const stale = excerpts.filter(({ file, code }) => !readFileSync(join(root, file), 'utf8').includes(code));
  expect(stale).toEqual([]);
});

describe('TypeScript samples', () => {
  // Inside the project, where 'scopebus' is the built package.
  const folder = join(root, '.cache', 'samples');
  let compiled;

  beforeAll(() => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    for (const { name, language, code } of samplesIn('ts', 'tsx'))
      writeFileSync(join(folder, `${name}.${language}`), code);
    const compilerOptions = {
      rootDir: '.',
      outDir: 'out',
      declaration: false,
      emitDeclarationOnly: false,
      jsx: 'react-jsx',
      moduleDetection: 'force',
    };
    const config = { extends: '../../tsconfig.json', compilerOptions, include: ['*', '../../test/docs/given.d.ts'] };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    compiled = spawnSync(process.execPath, [tsc, '-p', folder], { encoding: 'utf8' });
  });

  test('compile under strict', () => {
    expect([compiled.stdout + compiled.stderr, compiled.status]).toEqual(['', 0]);
  });

  test.for(samplesIn('ts').filter(({ output }) => output))(
    '$name prints what the page says',
    async ({ name, output }) => {
      const run = start(process.execPath, [join(folder, 'out', `${name}.js`)], { env: { FORCE_COLOR: undefined } });
      expect(await run.ended).toMatchObject({ code: 0, stdout: output, stderr: '' });
    },
  );
});

test('commands name scripts and peers that exist', () => {
  const commands = samplesIn('sh').flatMap(({ code }) => code.replace(/ *#.*/g, '').trim().split('\n'));
  for (const command of commands) {
    const [program, verb, ...rest] = command.split(' ');
    expect(program).toBe('npm');
    if (verb === 'install') expect(Object.keys(manifest.peerDependencies)).toEqual(expect.arrayContaining(rest));
    else expect(manifest.scripts).toHaveProperty([verb === 'run' ? rest[0] : verb]);
  }
});

describe("the protocol page's frames", () => {
  const [watchFrame, cancelFrame, snapshotFrame] = samplesIn('json').map(({ code }) => code);

  test('watch and cancel a real run, whose snapshot has the fields shown', async () => {
    expect(samplesIn('json')).toHaveLength(3);
    const { runs, url } = await startLive();
    const { id, token } = await runs.open({ cancel: true });
    const job = startJob(runs, id);
    const { ws, frames, closed } = await rawClient(url);
    ws.send(watchFrame.replace('TOKEN', token));
    ws.send(cancelFrame);
    await aborted(job.scope.signal);
    await job.finish();
    expect(await closed).toEqual({ code: 1000, reason: 'run ended' });
    expect(Object.keys(JSON.parse(frames[0]))).toEqual(Object.keys(JSON.parse(snapshotFrame)));
    expect(JSON.parse(frames.at(-1)).status).toBe('cancelled');
  });

  test('are read by the real client as the page says', async () => {
    const server = createServer();
    new WebSocketServer({ server }).on('connection', (ws) => ws.send(snapshotFrame));
    const { status, messages } = await watch(`ws://127.0.0.1:${await listen(server)}`, 'any').done;
    const { time, scopeId } = JSON.parse(snapshotFrame).messages[0];
    expect([status, messages]).toMatchObject(['succeeded', [1, 2].map((position) => ({ position, time, scopeId }))]);
  });
});

test.runIf(needs('chromium')).for(samplesIn('html'))(
  '$name shows a run, and the CSS sample themes it',
  async (sample) => {
    const script = readFileSync(join(root, manifest.exports['./element.min.js'].default));
    const style = `<style>${samplesIn('css')
      .map(({ code }) => code)
      .join('')}</style>`;
    const server = createServer(({ url }, response) => {
      response.setHeader('content-type', url === '/' ? 'text/html' : 'text/javascript');
      response.end(url === '/' ? style + sample.code.replace('TOKEN', token) : script);
    });
    const { runs, port } = await startLive({ server });
    const { id, token } = await runs.open();
    const carrier = { version: 1, traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01' };
    await runScope({ sinks: [runs.sink(id)], carrier }, (scope) => scope.info('Import started'));
    const { page, errors, textOf } = await openPage(`http://127.0.0.1:${port}/`);
    if (sample.code.includes(' summary')) await page.getByText('Steps and messages').click();
    expect(await textOf('[part=message]')).toContain('Import started');
    expect([await page.locator('[part=trace]').isVisible(), errors]).toEqual([false, []]);
  },
);
