import { makeWorkerUtils } from 'graphile-worker';
import { CurrentScope } from 'scopebus';

const utils = await makeWorkerUtils({ connectionString: process.env.QUEUE_URL });
await utils.migrate();

const jobs = async () =>
  (await utils.withPgClient((client) => client.query('select * from graphile_worker.jobs'))).rows;

export async function add(file, runId, part) {
  await utils.addJob('resize', { file, runId, part, carrier: CurrentScope.carrier() }, { maxAttempts: 2 });
}

export async function counts() {
  const all = await jobs();
  const failed = all.filter((job) => !job.locked_by && job.attempts >= job.max_attempts).length;
  return { open: all.length - failed, failed };
}

/** Frees the jobs of dead workers, as graphile-worker does after four hours. */
export const expire = async () => utils.forceUnlockWorkers((await jobs()).flatMap((job) => job.locked_by ?? []));

export async function clear() {
  await utils.completeJobs((await jobs()).map(({ id }) => id));
}
