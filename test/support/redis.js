import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { findProgram } from '../../scripts/programs.js';
import { tempFolder } from './basics.js';
import { freePort } from './net.js';

/** A Redis of the test's own, on a free loopback port. */
export async function startRedis(extra = []) {
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', tempFolder(), ...extra];
  let child;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    start() {
      child = spawn(findProgram('redis-server'), args, { stdio: ['ignore', 'pipe', 'inherit'] });
      return new Promise((resolve, reject) => {
        child.stdout.on('data', (text) => String(text).includes('Ready to accept') && resolve());
        child.on('exit', (code) => reject(new Error(`redis-server exited with ${code}`)));
      });
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    client(options) {
      const client = new Redis(redis.url, options).on('error', () => {});
      onTestFinished(() => client.disconnect());
      return client;
    },
  };
  onTestFinished(redis.kill);
  await redis.start();
  return redis;
}
