import { CurrentScope, configure, runScope } from 'scopebus';
import { loggerSink } from 'scopebus/logger';

configure({ sinks: [loggerSink()], redact: ['password'] });

export function greet(request, { params }) {
  const carrier = { version: 1, traceparent: request.headers.get('traceparent') ?? undefined };
  return runScope({ name: 'greet', carrier }, async () => {
    const { name } = await params;
    await new Promise((resolve) => setTimeout(resolve, 10));
    CurrentScope.info(`Greeting ${name}`, { password: 'hunter2' });
    return new Response(`Hello, ${name}`);
  });
}
