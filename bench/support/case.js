import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** What the harness, or the process that started this one, asked for. */
export const options = JSON.parse(process.argv[2] ?? '{}');

process.on('disconnect', () => process.exit(1));

export function finish(figures) {
  if (process.send) process.send(figures, () => process.exit(0));
  else {
    console.log(figures);
    process.exit(0);
  }
}

export function tempFile() {
  const folder = mkdtempSync(join(tmpdir(), 'scopebus-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return join(folder, 'out.log');
}

/** Starts the other end of a case. It goes when this process does, and takes this one with it if it fails. */
export function startPartner(name, partnerOptions) {
  const partner = fork(new URL(`../partners/${name}.js`, import.meta.url), [JSON.stringify(partnerOptions)]);
  partner.on('exit', () => process.exit(1));
  return Object.assign(partner, { next: async () => (await once(partner, 'message'))[0] });
}

export async function listen(server) {
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return server.address().port;
}
