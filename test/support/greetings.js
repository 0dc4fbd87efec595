import { expect } from 'vitest';
import { range } from './basics.js';

/** Sends concurrent requests to an app that logs a greeting for each, and checks that every line has its own request's trace. */
export async function expectGreetings(port, server, path = '/hello') {
  const get = (name, headers) => fetch(`http://127.0.0.1:${port}${path}/${name}`, { headers });
  await expect
    .poll(() =>
      get('first').then(
        ({ status }) => status,
        () => server.output.stderr,
      ),
    )
    .toBe(200);
  const traceOf = (index) => String(index).padStart(32, 'a');
  const answers = range(20).map((index) =>
    get(`user${index}`, { traceparent: `00-${traceOf(index)}-00f067aa0ba902b7-01` }),
  );
  expect(await (await Promise.all(answers))[3].text()).toBe('Hello, user3');
  const lines = () =>
    (server.output.stdout.match(/\{"level".*"Greeting user.*\}(?=\n)/g) ?? []).map((line) => JSON.parse(line));
  await expect.poll(lines).toHaveLength(20);
  for (const line of lines()) {
    expect(line).toMatchObject({
      level: 30,
      scope: 'greet',
      trace_id: traceOf(line.msg.slice(13)),
      data: { password: '[redacted]' },
    });
  }
}
