import process from 'node:process';
import { finishImport } from './job.js';
import { live, runs } from './live.js';

const address = { hostname: '127.0.0.1', port: 0 };
const server =
  globalThis.Bun?.serve({ ...address, fetch: live.fetch }) ?? Deno.serve({ ...address, onListen() {} }, live.fetch);

process.once('SIGTERM', async () => {
  await runs.close({ wait: 25_000 });
  await (globalThis.Bun ? server.stop() : server.shutdown());
});

process.once('SIGTERM', () => setTimeout(finishImport, 200));
console.log(`port: ${server.port ?? server.addr.port}`);
