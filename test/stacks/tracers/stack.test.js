import { createServer } from 'node:http';
import { describe, expect, test } from 'vitest';
import { COLLECTORS } from '../../support/collectors.js';
import { listen } from '../../support/net.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

const CALLER = { traceId: '4bf92f3577b34da6a3ce929d0e0e4736', spanId: '00f067aa0ba902b7' };
const FROM_CALLER = {
  traceparent: `00-${CALLER.traceId}-${CALLER.spanId}-01`,
  'sentry-trace': `${CALLER.traceId}-${CALLER.spanId}-1`,
};

/** A developer's own settings could send the traces to a real account. */
const NO_VENDOR_SETTINGS = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^(DD_|DATADOG_|OTEL_|SENTRY_|ELASTIC_APM_|NEW_RELIC_)|_proxy$/i.test(name))
    .map((name) => [name, undefined]),
);

async function observe(tracer, framework, mode, recipe) {
  const collector = await COLLECTORS[tracer](app.cwd);
  const passedOn = {};
  const upstream = await listen(
    createServer(({ url, headers }, response) => {
      passedOn[url] = (headers.traceparent ?? headers['sentry-trace'])?.match(/[\da-f]{32}/)[0];
      response.setHeader('Connection', 'close').end();
    }),
  );
  const env = { ...NO_VENDOR_SETTINGS, ...collector.env, RECIPE: recipe, UPSTREAM: `http://127.0.0.1:${upstream}` };
  const server = app.start('node', ['app.js', tracer, framework, mode], { env });
  await expect.poll(() => JSON.stringify(server.output), { timeout: 60_000 }).toContain('Listening');
  const [, port] = await server.printed(/Listening on (\d+)/);
  const send = async (path, options) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, options);
    await response.text();
    return response.status;
  };
  const order = (id, headers) => send(`/orders/${id}`, { method: 'POST', body: 'order', headers });
  const statuses = [await order(1), ...(await Promise.all([order(2), order(3, FROM_CALLER)]))];
  for (const path of ['/health', '/health', '/broken']) statuses.push(await send(path));
  server.child.stdin.end();
  const { code, stdout, stderr } = await server.ended;
  expect(code, stderr).toBe(0);
  expect(statuses).toEqual([200, 200, 200, 200, 200, 500]);
  const spans = collector.spans.map((span) => ({ ...span, name: span.name.replace(upstream, 'upstream') }));
  return { spans, errors: collector.errors, passedOn, ...JSON.parse(stdout.match(/^RESULT (.*)/m)[1]) };
}

/** Each trace as the paths from its root to its spans. Those of scopebus are left out by `isOurs`. */
function shapes(spans, isOurs = () => false) {
  const pathTo = (span) => {
    const parent = spans.find(({ id, traceId }) => id === span.parentId && traceId === span.traceId);
    const above = parent ? pathTo(parent) : span.parentId === CALLER.spanId ? ['caller'] : [];
    return parent && isOurs(span) ? above : [...above, span.name + (span.failed ? ' (failed)' : '')];
  };
  const traceIds = [...new Set(spans.map(({ traceId }) => traceId))];
  const pathsIn = (id) =>
    spans.filter((span) => span.traceId === id && !isOurs(span)).map((span) => pathTo(span).join(' > '));
  return traceIds.map((id) => pathsIn(id).sort()).sort();
}

describe.for(Object.keys(COLLECTORS))('%s', { timeout: 180_000 }, (tracer) => {
  test.for(['express', 'http'])('on %s, the traces are the same but for our steps', async (framework) => {
    const plain = await observe(tracer, framework, 'without', 'on');
    const scoped = await observe(tracer, framework, 'with', 'on');
    const isOurs = ({ id }) => scoped.ours.includes(id);
    expect(shapes(scoped.spans, isOurs)).toEqual(shapes(plain.spans));
    expect(shapes(plain.spans).flat().join('\n')).not.toContain('health');
    expect(scoped.spans.filter(({ name }) => name.includes('load order'))).toHaveLength(4);

    const idsOf = (path) => [
      ...new Set(scoped.messages.filter(({ text }) => text.startsWith(path)).map((m) => m.traceId)),
    ];
    const shown = scoped.spans.map(({ traceId }) => traceId);
    for (const path of ['/orders/1', '/orders/2', '/orders/3']) {
      expect(idsOf(path)).toEqual([scoped.passedOn[path]]);
      expect(shown).toContain(scoped.passedOn[path]);
    }
    expect(new Set(Object.values(scoped.passedOn)).size).toBe(3);
    expect(idsOf('/orders/3')).toEqual([CALLER.traceId]);
    expect(idsOf('/broken')).toEqual([scoped.spans.find((span) => span.failed).traceId]);

    // These two make an error of each exception on a span. New Relic then drops its own note of a bare 500.
    const ofStep = ['elastic', 'new-relic'].includes(tracer) ? ['The database is gone'] : [];
    expect(scoped.errors).toEqual([...plain.errors.filter((error) => error !== 'HttpError 500'), ...ofStep]);
  });

  test.skipIf(tracer === 'opentelemetry')('without its recipe, the traces are the same and have no steps', async () => {
    const plain = await observe(tracer, 'express', 'without');
    const scoped = await observe(tracer, 'express', 'with');
    expect(shapes(plain.spans).length).toBeGreaterThanOrEqual(4);
    expect(shapes(scoped.spans)).toEqual(shapes(plain.spans));
    expect(scoped.errors).toEqual(plain.errors);
    expect(scoped.messages.filter(({ text, traceId }) => traceId && !text.startsWith('/orders/3'))).toEqual([]);
  });
});
