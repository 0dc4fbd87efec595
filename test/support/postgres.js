// The benchmarks use this too, so it imports nothing of Vitest.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { findProgram } from '../../scripts/programs.js';

/** Postgres and PgBouncer refuse to run as root. */
const USER = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : {};

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'scopebus-'));
  if (USER.uid) chownSync(folder, USER.uid, USER.gid);
  return folder;
}

/** A server that goes when this process does. */
function launch(program, args, cwd) {
  const child = spawn(program, args, { ...USER, cwd, env: { LC_ALL: 'C' }, stdio: ['ignore', 'ignore', 'pipe'] });
  const quit = () => child.kill('SIGQUIT');
  process.on('exit', quit);
  const exited = once(child, 'exit').then(() => process.off('exit', quit));
  const logs = (pattern) =>
    new Promise((resolve, reject) => {
      let log = '';
      const read = (text) => {
        log += text;
        if (pattern.test(log)) resolve(child.stderr.off('data', read).resume());
      };
      child.stderr.on('data', read);
      exited.then(() => reject(new Error(`${program} exited: ${log}`)));
    });
  return { logs, stop: (signal) => child.kill(signal) && exited };
}

/** Statements on a connection of their own. Resolves to the rows of the last. */
export async function query(url, text, values) {
  const client = new pg.Client(url).on('error', () => {});
  await client.connect();
  const results = await client.query(text, values).finally(() => client.end());
  return [results].flat().at(-1).rows;
}

const READY = /ready to accept (read-only )?connections/;

/** A Postgres on a free loopback port, which the caller has to `remove`. It skips fsync unless `settings` say otherwise. */
export async function startPostgres(settings = {}) {
  const [port, folder] = [await freePort(), newFolder()];
  const bin = dirname(realpathSync(findProgram('postgres')));
  const init = ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'];
  await promisify(execFile)(join(bin, 'initdb'), init, { ...USER, cwd: folder, env: { LC_ALL: 'C' } });
  const all = { port, listen_addresses: '127.0.0.1', unix_socket_directories: '', fsync: 'off', ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  let server;
  let schemas = 0;
  const postgres = {
    port,
    url,
    folder,
    query: (text, values) => query(url, text, values),
    newSchema: () => `test_${++schemas}`,
    start() {
      server = launch(join(bin, 'postgres'), ['-D', 'data', ...flags], folder);
      return server.logs(READY);
    },
    /** SIGINT is a clean shutdown, and SIGQUIT one that leaves the next start to recover as after a crash. */
    stop: (signal = 'SIGINT') => server.stop(signal),
    async restart(signal) {
      await postgres.stop(signal);
      await postgres.start();
    },
    /** Kills one of its backends. The server then recovers from the crash, and keeps its start time. */
    async crash() {
      const client = new pg.Client(url).on('error', () => {});
      await client.connect();
      const recovered = server.logs(READY);
      process.kill(client.processID, 'SIGKILL');
      await recovered;
    },
    /** Takes a backup. The function that it gives puts that in the server's place, as a failover to a lagging standby would. */
    async backUp() {
      const args = ['-D', 'backup', '-d', url, '--checkpoint=fast', '--no-sync', '--no-manifest'];
      await promisify(execFile)(join(bin, 'pg_basebackup'), args, { ...USER, cwd: folder, env: {} });
      return async () => {
        await postgres.stop('SIGQUIT');
        rmSync(join(folder, 'data'), { recursive: true });
        renameSync(join(folder, 'backup'), join(folder, 'data'));
        await postgres.start();
      };
    },
    async remove() {
      await postgres.stop('SIGQUIT');
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await postgres.start();
  return postgres;
}

/** A PgBouncer in transaction mode, with two connections to `postgres`. The caller has to `remove` it. */
export async function startPgBouncer(postgres) {
  const [port, folder] = [await freePort(), newFolder()];
  const settings = [
    '[databases]',
    `postgres = host=127.0.0.1 port=${postgres.port} user=postgres`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    'pool_mode = transaction',
    'default_pool_size = 2',
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'), { mode: 0o644 });
  const server = launch(findProgram('pgbouncer'), ['pgbouncer.ini'], folder);
  await server.logs(/process up/);
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    async remove() {
      await server.stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
