import { spawn } from 'node:child_process';
import { createServer } from 'node:net';
import { dirname } from 'node:path';
import { findProgram } from '../../scripts/programs.js';
import { listen, tempFile } from './case.js';

/** A Redis on a free loopback port, with no persistence, that goes when this process does. */
export async function startRedis() {
  const probe = createServer();
  const port = await listen(probe);
  await new Promise((resolve) => probe.close(resolve));
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', dirname(tempFile())];
  const child = spawn(findProgram('redis-server'), args, { stdio: ['ignore', 'pipe', 'inherit'] });
  process.on('exit', () => child.kill('SIGKILL'));
  await new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => String(text).includes('Ready to accept') && resolve());
    child.on('exit', (code) => reject(new Error(`redis-server exited with ${code}`)));
  });
  return { port, url: `redis://127.0.0.1:${port}` };
}
