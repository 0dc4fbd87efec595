import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { root, tempFolder } from '../support/basics.js';
import { start } from '../support/child.js';

/** Bundles an app as an ES module, and runs it in a folder with no packages. */
async function runBundled(options, banner = '') {
  const outfile = join(tempFolder(), 'app.mjs');
  const contents = `
    import { once } from 'node:events'; import { createServer } from 'node:http';
    import { createLiveRuns } from 'scopebus/live'; import { watchRun } from 'scopebus/client';
    const server = createServer((request, response) => runs.middleware(request, response)).listen(0, '127.0.0.1');
    const runs = createLiveRuns(${options});
    await once(server, 'listening');
    const { token } = await runs.start('job', (scope) => scope.info('Hello'));
    const { messages } = await watchRun({ url: 'http://127.0.0.1:' + server.address().port + '/scopebus', token }).done;
    console.log(messages[0].text);
    process.exit();`;
  const stdin = { contents, resolveDir: root };
  await build({ stdin, outfile, bundle: true, platform: 'node', format: 'esm', banner: { js: banner } });
  return start(process.execPath, [outfile]).ended;
}

test('a bundle with live runs and no server runs', async () => {
  expect(await runBundled('{}')).toMatchObject({ code: 0, stdout: 'Hello\n', stderr: '' });
});

test('with a server it names the cure, and serves over HTTP meanwhile', async () => {
  expect(await runBundled('{ server }')).toMatchObject({
    code: 0,
    stdout: 'Hello\n',
    stderr: expect.stringMatching(/serves no WebSockets.*--external:ws.*Dynamic require/),
  });
});

test('with a server and a require of its own, it has nothing to report', async () => {
  const banner = "import { createRequire as make } from 'node:module'; const require = make(import.meta.url);";
  expect(await runBundled('{ server }', banner)).toMatchObject({ code: 0, stdout: 'Hello\n', stderr: '' });
});
