import { cpSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { build } from 'esbuild';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { createLiveRuns } from 'scopebus/live';
import { describe, expect, onTestFinished, test } from 'vitest';
import { needs, root, tempFolder } from '../../../support/basics.js';
import { openPage } from '../../../support/browser.js';
import { resultOf, start } from '../../../support/child.js';
import { listen } from '../../../support/net.js';

const built = (name) => readFileSync(join(root, `dist/${name}.min.js`), 'utf8');

function openRuns(options) {
  const runs = createLiveRuns(options);
  onTestFinished(() => runs.close());
  return runs;
}

async function over(server) {
  const port = await listen(server);
  return (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init);
}

/** Each gives a function that makes a request, and the status of one that is not for us. */
const HOSTS = [
  ['node:http', (runs) => over(createServer(runs.middleware)), 404],
  ['Express', (runs) => over(createServer(express().use(runs.middleware))), 404],
  [
    'Fastify',
    async (runs) => {
      const app = Fastify().addHook('onRequest', ({ raw }, reply, next) => runs.middleware(raw, reply.raw, next));
      await app.ready();
      return over(app.server);
    },
    404,
  ],
  ['fetch', (runs) => (path, init) => runs.fetch(new Request(`http://127.0.0.1${path}`, init)), 405],
];

describe.for(HOSTS)('through %s', ([, host, refused]) => {
  test.for(['element', 'runs-element'])('GET and HEAD give %s.js', async (name) => {
    const ask = await host(openRuns({ scripts: true }));
    for (const method of ['GET', 'HEAD']) {
      const response = await ask(`/scopebus/${name}.js?v=2`, { method });
      expect([response.status, await response.text()]).toEqual([200, method === 'GET' ? built(name) : '']);
      expect(Object.fromEntries(response.headers)).toMatchObject({
        'content-type': 'text/javascript; charset=utf-8',
        'content-length': `${Buffer.byteLength(built(name))}`,
        'cache-control': 'no-cache',
        etag: expect.stringMatching(/^"\w+"$/),
      });
    }
  });

  test('a script that the browser has is not sent again', async () => {
    const ask = await host(openRuns({ scripts: true }));
    const etag = (await ask('/scopebus/element.js', { method: 'HEAD' })).headers.get('etag');
    for (const known of [etag, `W/${etag}`, `"old", ${etag}`, '*']) {
      const response = await ask('/scopebus/element.js', { headers: { 'if-none-match': known } });
      expect([response.status, response.headers.get('etag'), await response.text()]).toEqual([304, etag, '']);
    }
    const other = await ask('/scopebus/runs-element.js', { method: 'HEAD', headers: { 'if-none-match': etag } });
    expect(other.status).toBe(200);
  });

  test.for([
    ['/live', '/live/element.js'],
    ['/live/', '/live/element.js'],
    ['/', '/element.js'],
  ])('with the path %s, the script is %s', async ([path, script]) => {
    const ask = await host(openRuns({ scripts: true, path }));
    expect((await ask(script, { method: 'HEAD' })).status).toBe(200);
  });

  test('nothing else is served, and no script without the option', async () => {
    const ask = await host(openRuns({ scripts: true }));
    const paths = ['/element.js', '/scopebus', '/scopebus/__proto__', '/scopebus/a/element.js', '/scopebus/live.js'];
    for (const path of paths) expect((await ask(path)).status, path).toBe(refused);
    expect((await ask('/scopebus/element.js', { method: 'PUT' })).status).toBe(refused);
    for (const scripts of [undefined, false])
      expect((await (await host(openRuns({ scripts })))('/scopebus/element.js')).status).toBe(refused);
  });
});

test('an app may stand below a base path, and one route of Hono takes scripts and watchers', async () => {
  const runs = openRuns({ scripts: true });
  const hono = new Hono().basePath('/app').all('/scopebus/*', (context) => runs.fetch(context.req.raw));
  for (const ask of [hono.request, await over(createServer(express().use('/app', runs.middleware)))]) {
    expect(await (await ask('/app/scopebus/element.js')).text()).toBe(built('element'));
    expect(await (await ask('/app/scopebus', { method: 'POST', body: '{}' })).text()).toMatch(/^data: /);
  }
});

test.for(['true', 1, null, {}])('scripts: %o throws', (scripts) => {
  expect(() => createLiveRuns({ scripts })).toThrow(/createLiveRuns: scripts must be a boolean/);
});

const ASK = "runs.fetch(new Request('http://127.0.0.1/scopebus/element.js'))";

test('the CommonJS build loads the text at the first request, with a plain require', async () => {
  const result = await resultOf(
    `import { createRequire } from 'node:module';
    const require = createRequire(process.cwd() + '/');
    const isLoaded = () => Object.keys(require.cache).some((file) => file.endsWith('script-texts.cjs'));
    const runs = require('scopebus/live').createLiveRuns({ scripts: true });
    console.log(JSON.stringify([isLoaded(), await (await ${ASK}).text(), isLoaded()]));`,
    { flags: ['--no-experimental-require-module'] },
  );
  expect(result).toEqual([false, built('element'), true]);
});

test('without the file of the text, all else loads, and a request for a script names the cause', async () => {
  const cwd = tempFolder();
  for (const name of ['package.json', 'dist/esm']) cpSync(join(root, name), join(cwd, name), { recursive: true });
  rmSync(join(cwd, 'dist/esm/shared-script-texts.js'));
  const result = await resultOf(
    `import { configure } from 'scopebus'; import { createLiveRuns } from 'scopebus/live';
    const problem = new Promise((onError) => configure({ onError }));
    const runs = createLiveRuns({ scripts: true });
    const response = await ${ASK};
    console.log(JSON.stringify([response.status, await response.text(), (await problem).code]));`,
    { cwd },
  );
  expect(result).toEqual([500, expect.stringMatching(/could not be loaded/), 'adapter-failed']);
});

test.runIf(needs('chromium')).for([
  ['esm', 'app.mjs', 'element'],
  ['cjs', 'app.cjs', 'runs-element'],
])('a server that is bundled as %s shows a run with no packages beside it', async ([format, file, script]) => {
  const cwd = tempFolder();
  const contents = `
    import { createServer } from 'node:http'; import { createLiveRuns } from 'scopebus/live';
    const runs = createLiveRuns({ scripts: true });
    const server = createServer((request, response) => runs.middleware(request, response, async () => {
      const { token } = await runs.start('job', (scope) => scope.info('Hello'));
      response.setHeader('content-type', 'text/html');
      response.end('<script src="/scopebus/${script}.js"></script><scope-progress transport="http" token="' + token + '">');
    })).listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`;
  const stdin = { contents, resolveDir: root };
  await build({
    stdin,
    outfile: join(cwd, file),
    bundle: true,
    minify: true,
    platform: 'node',
    format,
    logLevel: 'error',
  });
  const { printed, output } = start(process.execPath, [file], { cwd });
  const { page, errors, textOf } = await openPage((await printed(/http:\S+/))[0]);
  expect(await textOf('[part~=message]')).toContain('Hello');
  const hasList = await page.evaluate(() => customElements.get('scope-runs') !== undefined);
  expect([hasList, errors, output.stderr]).toEqual([script === 'runs-element', [], '']);
});
