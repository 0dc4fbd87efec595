import { type ChildProcess, fork, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { listen } from '../duplicates/site.js';
import { createBalancer } from './balancer.js';

// Starts Redis, two web servers behind one address, and a BullMQ worker.

const children: ChildProcess[] = [];
process.on('exit', () => {
  for (const child of children) child.kill();
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit());

function adopt(child: ChildProcess, name: string): Promise<never> {
  children.push(child);
  return once(child, 'exit').then(() => Promise.reject(new Error(`${name} stopped before it was ready`)));
}

async function startRedis(): Promise<string> {
  const probe = createServer();
  const { port } = new URL(await listen(probe, '0'));
  await once(probe.close(), 'close');
  const redis = spawn('redis-server', ['--bind', '127.0.0.1', '--port', port, '--save', ''], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ready = new Promise((resolve) =>
    redis.stdout.on('data', (text) => String(text).includes('Ready to accept') && resolve(true)),
  );
  await Promise.race([ready, adopt(redis, 'redis-server')]);
  return `redis://127.0.0.1:${port}`;
}

async function start(name: string, env: NodeJS.ProcessEnv): Promise<{ pid: number | undefined; said: string }> {
  const child = fork(new URL(`${name}.js`, import.meta.url), { env });
  const [said] = await Promise.race([once(child, 'message'), adopt(child, name)]);
  return { pid: child.pid, said };
}

try {
  const env = { ...process.env, REDIS_URL: await startRedis(), RUN_SECRET: randomBytes(32).toString('hex') };
  const [a, b, worker] = await Promise.all([start('web', env), start('web', env), start('worker', env)]);
  const address = await listen(
    createBalancer([a, b].map(({ said }) => Number(new URL(said).port))),
    process.env.PORT || '3000',
  );
  console.log(
    `Web server A: ${a.said} (pid ${a.pid})\nWeb server B: ${b.said} (pid ${b.pid})\nWorker: pid ${worker.pid}`,
  );
  console.log(`Open ${address}, upload the prices, and kill either web server: the page carries on through the other.`);
} catch (error) {
  console.error((error as Error).message);
  process.exit(1);
}
