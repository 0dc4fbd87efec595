import { Hono } from 'hono';
import { CurrentScope, configure, runScope } from 'scopebus';
import { scopeMiddleware } from 'scopebus/hono';
import { loggerSink } from 'scopebus/logger';

configure({ sinks: [loggerSink()], redact: ['password'] });

export default new Hono().use(scopeMiddleware()).get('/hello/:name', async (context) => {
  const name = context.req.param('name');
  await runScope('greet', async () => {
    await new Promise((resolve) => setTimeout(resolve, 10));
    CurrentScope.info(`Greeting ${name}`, { password: 'hunter2' });
  });
  return context.text(`Hello, ${name}`);
});
