import { CurrentScope, runScope } from 'scopebus';
import { loggerSink } from 'scopebus/logger';

const logger = loggerSink();

export function middleware(request) {
  return runScope({ name: 'middleware', sinks: [logger] }, async () => {
    await new Promise((resolve) => setTimeout(resolve, 1));
    CurrentScope.info('Checked a request', { path: request.nextUrl.pathname });
  });
}
