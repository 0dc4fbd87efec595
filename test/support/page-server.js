import { createServer } from 'node:http';
import { servePage } from '../../build/duplicates/site.js';
import { openPage } from './browser.js';
import { startJob, startLive } from './live.js';
import { startProxy } from './net.js';

/** The example's page, behind a proxy, with a started job that the test steers. */
export async function pageWithJob({ page: pageOptions, job: jobOptions, limits } = {}) {
  let run;
  const server = createServer(servePage(async () => run.token));
  const { runs, port } = await startLive({ server, limits });
  const proxy = await startProxy(port);
  run = await runs.open({ cancel: true });
  const job = startJob(runs, run.id, jobOptions);
  const opened = await openPage(`http://127.0.0.1:${proxy.port}/`, pageOptions);
  await opened.page.getByRole('button', { name: 'Find duplicates' }).click();
  const showing = (status) => opened.page.locator('.status').getByText(status, { exact: true }).waitFor();
  await showing('Running');
  return { ...opened, ...job, runs, run, proxy, showing };
}
