import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { findProgram } from '../../scripts/programs.js';
import { range, sleep } from './basics.js';
import { freePort } from './net.js';

/** A Redis of the test's own, on a free loopback port. */
export async function startRedis(extra = [], { cleanUp = onTestFinished } = {}) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'scopebus-'));
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', folder, ...extra];
  let child;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    start(flags = []) {
      child = spawn(findProgram('redis-server'), [...args, ...flags], { stdio: ['ignore', 'pipe', 'inherit'] });
      return new Promise((resolve, reject) => {
        child.stdout.on('data', (text) => String(text).includes('Ready to accept') && resolve());
        child.on('exit', (code) => reject(new Error(`redis-server exited with ${code}`)));
      });
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    pause: () => child.kill('SIGSTOP'),
    resume: () => child.kill('SIGCONT'),
    /** One command, on a connection of its own. */
    async call(...command) {
      const client = new Redis(redis.url, { retryStrategy: null }).on('error', () => {});
      return client.call(...command).finally(() => client.disconnect());
    },
    /** Kills it, and starts it from what it has on disk, or from nothing. */
    async restart({ empty = false, flags } = {}) {
      await redis.kill();
      for (const name of empty ? ['dump.rdb', 'appendonlydir', 'appendonly.aof'] : [])
        rmSync(join(folder, name), { recursive: true, force: true });
      await redis.start(flags);
    },
    client(options) {
      const client = new Redis(redis.url, options).on('error', () => {});
      onTestFinished(() => client.disconnect());
      return client;
    },
  };
  cleanUp(() => redis.kill().then(() => rmSync(folder, { recursive: true, force: true })));
  await redis.start();
  return redis;
}

const KEY_ON_NODE = ['b', 'c', 'a'];

/** Three primaries on loopback. `addReplica` gives one of them a replica. */
export async function startCluster(options) {
  async function startNode() {
    const bus = await freePort();
    const flags = ['--cluster-enabled', 'yes', '--cluster-port', `${bus}`, '--cluster-announce-ip', '127.0.0.1'];
    const node = await startRedis([...flags, '--repl-diskless-sync-delay', '0'], options);
    return Object.assign(node, { bus });
  }
  async function until(node, command, pattern) {
    for (const deadline = Date.now() + 30_000; ; await sleep(50)) {
      const answer = String(await node.call(...command));
      if (pattern.test(answer)) return;
      if (Date.now() > deadline) throw new Error(`${command.join(' ')} never matched ${pattern}: ${answer}`);
    }
  }
  const nodes = [];
  for (const index of range(3)) {
    const node = await startNode();
    await node.call('CLUSTER', 'ADDSLOTSRANGE', index * 5462, Math.min(16_383, index * 5462 + 5461));
    for (const other of nodes) await other.call('CLUSTER', 'MEET', '127.0.0.1', node.port, node.bus);
    nodes.push(node);
  }
  const healthy = () => Promise.all(nodes.map((node) => until(node, ['CLUSTER', 'INFO'], /cluster_state:ok/)));
  await healthy();
  return {
    nodes,
    healthy,
    seeds: nodes.map(({ port }) => ({ host: '127.0.0.1', port })),
    nodeOf: async (id) => nodes[Math.floor((await nodes[0].call('CLUSTER', 'KEYSLOT', id)) / 5462)],
    async addReplica(primary) {
      const [replica, id] = [await startNode(), await primary.call('CLUSTER', 'MYID')];
      for (const node of nodes) await replica.call('CLUSTER', 'MEET', '127.0.0.1', node.port, node.bus);
      await until(replica, ['CLUSTER', 'NODES'], new RegExp(id));
      await replica.call('CLUSTER', 'REPLICATE', id);
      await until(replica, ['INFO', 'replication'], /master_link_status:up/);
      // A replica is listed once it has replicated something.
      await primary.call('SET', KEY_ON_NODE[nodes.indexOf(primary)], 1);
      for (const node of nodes) await until(node, ['CLUSTER', 'SLOTS'], new RegExp(`,${replica.port},`));
      return replica;
    },
  };
}
