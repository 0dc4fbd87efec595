import { fileURLToPath } from 'node:url';
import * as current from 'scopebus/client';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { needs, parseLines, range, seeded, sleep } from '../../../support/basics.js';
import { start } from '../../../support/child.js';
import { SECRET } from '../../../support/live.js';
import { startProxy } from '../../../support/net.js';
import { startPostgres } from '../../../support/postgres.js';
import { startRedis } from '../../../support/redis.js';
import { hasRelease, released } from '../../../support/released.js';

const OLD = 'fbfde66';
const USERS = 8;
const PATIENT = { timeout: 30_000 };

test.runIf(hasRelease && needs('redis-server', 'postgres')).for(['redis', 'postgres'])(
  'in a rolling deploy on %s, every watcher and list ends with the outcome that its job had',
  { timeout: 180_000 },
  async (kind) => {
    const redis = await startRedis();
    const postgres = kind === 'postgres' && (await startPostgres());
    if (postgres) onTestFinished(postgres.remove);
    const settings = {
      kind,
      url: (postgres || redis).url,
      secret: SECRET,
      connection: { host: '127.0.0.1', port: redis.port },
    };
    const clients = [await import(released('scopebus/client', OLD)), current];
    const processes = [];

    async function launch(role, commit) {
      const script = fileURLToPath(new URL('app.js', import.meta.url));
      const app = start(process.execPath, [script, JSON.stringify({ ...settings, role, commit })]);
      processes.push(app);
      await expect.poll(() => app.output.stdout + app.output.stderr, PATIENT).toMatch(/ready.*\n/);
      return Object.assign(app, { role, port: parseLines(app.output.stdout).find(({ ready }) => ready).port });
    }

    const slots = await Promise.all(['web', 'web', 'worker', 'worker'].map((role) => launch(role, OLD)));
    const proxies = await Promise.all(range(2).map((slot) => startProxy(slots[slot].port)));
    const random = seeded(20);
    const jobs = [];
    const feeds = new Map();
    const requests = new Set();

    /** Old and new pages, over both transports, on both servers. */
    function follow(method, options, choice) {
      const transport = choice & 1 ? 'http' : 'websocket';
      const { url } = proxies[(choice >> 1) & 1];
      const view = clients[(choice >> 2) & 1][method]({ url, transport, WebSocket, ...options });
      onTestFinished(view.close);
      return view;
    }

    function submit(slot, choices) {
      const n = jobs.length;
      const job = {
        n,
        user: n % USERS,
        steps: 1 + random(7),
        fails: random(4) === 0,
        queued: random(2) === 0,
        ...choices,
      };
      jobs.push(job);
      const request = fetch(`http://127.0.0.1:${slots[slot].port}/?job=${JSON.stringify(job)}`).then(
        async (response) => {
          const { token, feed } = await response.json();
          job.watcher = follow('watchRun', { token }, random(8));
          if (!feeds.has(job.user)) feeds.set(job.user, follow('watchRuns', { token: feed, limit: 100 }, job.user));
          requests.delete(request);
        },
      );
      requests.add(request);
    }

    /** As behind a load balancer, a server gets no new requests once its successor is up. */
    async function replace(slot) {
      const former = slots[slot];
      const next = await launch(former.role);
      if (former.port) submit(slot, { steps: 5, queued: false });
      slots[slot] = next;
      if (former.port) proxies[slot].targetPort = next.port;
      await Promise.all(requests);
      former.child.kill('SIGTERM');
      await expect.poll(() => former.child.exitCode, { ...PATIENT, message: former.child.spawnargs[2] }).toBe(0);
      expect(await former.ended).toMatchObject({ code: 0, stderr: '' });
    }

    // The load follows the machine's pace, and each user's runs fit on one page.
    const unfinished = () => jobs.filter(({ watcher }) => watcher?.getSnapshot().connection !== 'closed').length;
    const load = setInterval(() => unfinished() < 20 && jobs.length < 90 * USERS && submit(random(2)), 80);
    onTestFinished(() => clearInterval(load));
    await sleep(500);
    for (const slot of [0, 2, 1, 3]) await replace(slot);
    // The deploy after this one stops today's code, with a job that outlasts the wait.
    submit(0, { steps: 10_000, queued: false });
    for (const slot of [0, 2]) await replace(slot);
    clearInterval(load);
    await Promise.all(requests);

    const ends = () => processes.flatMap(({ output }) => parseLines(output.stdout)).filter(({ outcome }) => outcome);
    await expect.poll(() => ends().length, PATIENT).toBe(jobs.length);
    const had = ends()
      .sort((a, b) => a.n - b.n)
      .map(({ outcome }) => outcome);
    expect(new Set(had)).toEqual(new Set(['succeeded', 'failed', 'cancelled']));
    const watched = () => jobs.map(({ watcher }) => watcher.getSnapshot());
    await expect.poll(() => watched().map(({ status }) => status), PATIENT).toEqual(had);
    for (const [n, { result, missed, messages }] of watched().entries()) {
      expect(missed).toBe(0);
      if (had[n] === 'succeeded') expect([result, messages.length]).toEqual([n, jobs[n].steps]);
    }
    const listed = () =>
      jobs.map(
        ({ n, user }) =>
          feeds
            .get(user)
            .getSnapshot()
            .runs.find(({ name }) => name === String(n))?.status,
      );
    await expect.poll(listed, PATIENT).toEqual(had);
  },
);
