import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { withCarrier } from 'scopebus/bullmq';

const redis = new Redis(process.env.QUEUE_URL);
const queue = new Queue('resize', { connection: { url: process.env.QUEUE_URL } });

export async function add(file, runId, part) {
  await queue.add('resize', withCarrier({ file }, { runId, part }), { attempts: 2 });
}

export async function counts() {
  const { waiting, active, delayed, failed } = await queue.getJobCounts('waiting', 'active', 'delayed', 'failed');
  return { open: waiting + active + delayed, failed };
}

/** Lets the locks of the active jobs run out. */
export async function expire() {
  for (const { id } of await queue.getActive()) await redis.del(`${queue.toKey(id)}:lock`);
}

export async function clear() {
  await queue.clean(0, 0, 'failed');
}
