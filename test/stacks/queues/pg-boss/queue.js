import { PgBoss } from 'pg-boss';
import { CurrentScope } from 'scopebus';

const boss = new PgBoss({ connectionString: process.env.QUEUE_URL, monitorIntervalSeconds: 1 });
await boss.on('error', console.error).start();
await boss.createQueue('resize-failed');
await boss.createQueue('resize', { retryLimit: 1, deadLetter: 'resize-failed' });

const sql = (text) => boss.getDb().executeSql(text);

export async function add(file, runId, part) {
  await boss.send('resize', { file, runId, part, carrier: CurrentScope.carrier() });
}

export async function counts() {
  const { rows } = await sql(`
    select count(*) filter (where state < 'completed')::int as open, count(*) filter (where state = 'failed')::int as failed
    from pgboss.job where name like 'resize%'`);
  return rows[0];
}

/** Lets the time of the active jobs run out. */
export async function expire() {
  await sql(`update pgboss.job set started_on = started_on - interval '1 hour' where state = 'active'`);
  while ((await sql(`select from pgboss.job where state = 'active'`)).rows.length > 0) await boss.supervise('resize');
}

export const clear = () => boss.deleteAllJobs('resize');
