import { errorMonitor } from 'node:events';
import { createServer } from 'node:http';
import Koa from 'koa';
import { CurrentScope, configure } from 'scopebus';
import { recordError, scopeMiddleware } from 'scopebus/http';
import { loggerSink } from 'scopebus/logger';

configure({ sinks: [loggerSink()] });

const app = new Koa();
app.use(async (ctx) => {
  CurrentScope.info('Greeting');
  if (ctx.path === '/broken') throw new Error('The database is gone');
  if (ctx.path === '/private') ctx.throw(403);
  ctx.body = ctx.path === '/unwritable' ? { count: 1n } : 'Hello';
});

app.on(errorMonitor, (error, ctx) => recordError(ctx?.req, error));
const inScope = scopeMiddleware();
const handle = app.callback();
const server = createServer((request, response) => inScope(request, response, () => handle(request, response)));
server.listen(process.env.PORT ?? 3000, '127.0.0.1', () => console.log(`Listening on ${server.address().port}`));
