import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { openPage } from './browser.js';
import { startJob, startLive } from './live.js';
import { startProxy } from './net.js';

const POLICY = "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'";
const SCRIPT = new URL('../../dist/element.min.js', import.meta.url);
const oneTag = (token) => `<scope-progress token="${token}"></scope-progress>`;

/** A page under a strict policy, behind a proxy, with a started job that the test steers. */
export async function pageWithJob({ page: pageOptions, job: jobOptions, limits, body = oneTag } = {}) {
  let run;
  const server = createServer((request, response) =>
    runs.middleware(request, response, () => {
      const script = request.url === '/element.js';
      response.setHeader('content-type', `text/${script ? 'javascript' : 'html'}; charset=utf-8`);
      response.setHeader('content-security-policy', POLICY);
      response.end(
        script
          ? readFileSync(SCRIPT)
          : `<!doctype html><html lang="en"><title>Run</title><meta name="color-scheme" content="light dark">
            <script src="/element.js" defer></script><main><h1>Run</h1>${body(run.token)}</main>`,
      );
    }),
  );
  const { runs, port } = await startLive({ server, limits });
  const proxy = await startProxy(port);
  run = await runs.open({ cancel: true });
  const job = startJob(runs, run.id, jobOptions);
  const opened = await openPage(`http://127.0.0.1:${proxy.port}/`, pageOptions);
  const showing = (status) =>
    opened.page.locator('[part=status]').getByText(status, { exact: true }).first().waitFor({ state: 'attached' });
  await showing('Running');
  return { ...opened, ...job, runs, run, proxy, showing };
}
