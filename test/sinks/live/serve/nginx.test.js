import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { findProgram } from '../../../../scripts/programs.js';
import { needs, root, sleep, tempFolder, texts } from '../../../support/basics.js';
import { start } from '../../../support/child.js';
import { startJob, startLive, watch } from '../../../support/live.js';
import { freePort } from '../../../support/net.js';

const [, documented] = readFileSync(join(root, 'docs/guides/deployment.md'), 'utf8').match(/```nginx\n(.*?)```/s);

/** nginx with the configuration from the docs, but for the app's port and an idle limit of one second. */
async function startNginx(appPort, location = documented) {
  const [folder, port] = [tempFolder(), await freePort()];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${folder};`)
    .join(' ');
  const server = location.replace(':3000', `:${appPort}`).replace(/proxy_read_timeout \w+/, 'proxy_read_timeout 1s');
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid ${folder}/pid; events {} http { access_log off; ${temporary} server { listen 127.0.0.1:${port}; ${server} } }`,
  );
  start(findProgram('nginx'), ['-e', 'stderr', '-p', folder, '-c', 'nginx.conf']);
  return `ws://127.0.0.1:${port}/scopebus`;
}

test.runIf(needs('nginx')).for([
  [200, false],
  [15_000, true],
])('behind nginx, with a heartbeat every %i ms, a silent job is cut off: %s', async ([heartbeat, cutOff]) => {
  const { runs, port } = await startLive({ limits: { heartbeat } });
  const { id, token } = await runs.open();
  const job = startJob(runs, id);
  const watcher = watch(await startNginx(port), token);
  await watcher.opened();
  const states = new Set();
  watcher.subscribe(({ connection }) => states.add(connection));
  await sleep(2500);
  job.scope.info('after the silence');
  await watcher.until(({ messages }) => messages.length > 0);
  expect([states.has('reconnecting'), texts(watcher.getSnapshot().messages)]).toEqual([cutOff, ['after the silence']]);
  await runs.close();
  await watcher.until(({ error }) => error !== undefined);
  await job.finish();
});

test.runIf(needs('nginx'))(
  'behind nginx with its defaults and gzip, which pass no upgrade and buffer, messages arrive while the job runs',
  async () => {
    const { runs, port, server } = await startLive();
    server.on('request', runs.middleware);
    const { id, token } = await runs.open();
    const job = startJob(runs, id);
    const url = await startNginx(port, 'location / { proxy_pass http://127.0.0.1:3000; gzip on; gzip_types *; }');
    const watcher = watch(url, token, { transport: 'auto' });
    for (const count of [1, 2]) {
      job.scope.info(`${count}`);
      await watcher.until(({ messages }) => messages.length === count);
    }
    await job.finish();
    expect((await watcher.done).status).toBe('succeeded');
  },
);
