import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { CurrentScope, cachePerScope, defineDisabler, defineItem, defineSwitcher, runScope } from 'scopebus';
import { describe, expect, onTestFinished, test } from 'vitest';
import { aborted, gate, range, recorder, seeded, sleep, texts } from '../../support/basics.js';
import { FRAMEWORKS } from '../../support/frameworks.js';
import { listen } from '../../support/net.js';
import { problemCodes } from '../../support/problems.js';

const Language = defineSwitcher('language', { default: 'en' });
const Security = defineDisabler('security');
const Caller = defineItem('caller');

describe.for(Object.entries(FRAMEWORKS))('%s', ([, { create, header }]) => {
  async function serve(handle, options = {}, before = async () => {}) {
    const port = await listen(await create({ options, before, handle }));
    const send = (path, { agent = false, headers } = {}) =>
      request({ host: '127.0.0.1', port, method: 'POST', path, agent, headers }).on('error', () => {});
    async function call(path, options) {
      const [response] = await once(send(path, options).end(), 'response');
      return { status: response.statusCode, headers: response.headers, body: await text(response) };
    }
    return { send, call };
  }

  function keepAlive() {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    return agent;
  }

  test('200 keep-alive clients with JSON bodies, uploads, streams and disconnects: nothing crosses, and each scope ends once', async () => {
    const sinks = new Map();
    const faults = [];
    const cachedCaller = cachePerScope(() => sleep(1, header('x-id')));
    const privileged = (id) => id.endsWith('.1');

    /** `id` comes from the request itself, never from the context. */
    async function verify(id, step) {
      const seen = [header('x-id'), Caller.get(), Language.current, Security.isActive];
      CurrentScope.info(`${id} ${step}`);
      seen.push(await cachedCaller());
      if (seen.join() !== [id, id, id, privileged(id), id].join()) faults.push({ id, step, seen });
    }
    async function before() {
      if (Caller.get() !== undefined || Language.current !== 'en' || Security.isActive)
        faults.push('a request did not start fresh');
      const id = header('x-id');
      await sleep(1);
      Caller.set(id);
      Language.during(CurrentScope.scope, id);
      if (privileged(id)) Security.during(CurrentScope.scope);
    }
    async function* stream(id, leaving) {
      for (const n of range(3)) {
        await verify(id, `chunk ${n}`);
        yield Buffer.from(`${n}`);
      }
      if (leaving) await aborted(CurrentScope.signal);
    }
    async function handle({ path, body, upload }) {
      const id = upload.headers['x-id'];
      if (path === '/json') await verify(body.id, 'json');
      else if (path === '/upload') {
        upload.once('data', () => verify(id, 'data')).resume();
        await new Promise((resolve) => upload.on('end', () => resolve(verify(id, 'end'))));
      } else return stream(id, path === '/leave');
      return { id };
    }
    const { send } = await serve(handle, { sinks: (get) => [sinks.get(get('x-id'))] }, before);

    const STEPS = {
      json: ['json'],
      upload: ['data', 'end'],
      stream: ['chunk 0', 'chunk 1', 'chunk 2'],
      leave: ['chunk 0', 'chunk 1', 'chunk 2'],
    };
    const expected = new Map();
    let reused = 0;
    async function client(number) {
      const [agent, random] = [keepAlive(), seeded(number)];
      for (const round of range(5)) {
        await sleep(random(5));
        const [id, kind] = [`${number}.${round}`, Object.keys(STEPS)[random(4)]];
        sinks.set(id, recorder());
        expected.set(id, [STEPS[kind].map((step) => `${id} ${step}`), [kind === 'leave' ? 'cancelled' : 'succeeded']]);
        const outgoing = send(`/${kind}`, {
          agent,
          headers: { 'x-id': id, 'content-type': kind === 'json' ? 'application/json' : 'application/octet-stream' },
        });
        const answered = once(outgoing, 'response');
        const body = kind === 'json' || kind === 'upload' ? JSON.stringify({ id, padding: 'x'.repeat(20_000) }) : '';
        if (body) outgoing.write(body.slice(0, 100));
        await sleep(random(5));
        outgoing.end(body.slice(100));
        const [response] = await answered;
        let received = '';
        for await (const chunk of response) if ((received += chunk) === '012' && kind === 'leave') break;
        if (received !== (body ? JSON.stringify({ id }) : '012')) faults.push({ id, received });
        reused += outgoing.reusedSocket;
      }
    }
    await Promise.all(range(200).map(client));

    await expect.poll(() => [...sinks.values()].every(({ ended }) => ended.length > 0)).toBe(true);
    expect(faults).toEqual([]);
    expect(
      new Map(
        [...sinks].map(([id, { messages, ended }]) => [id, [texts(messages), ended.map(({ outcome }) => outcome)]]),
      ),
    ).toEqual(expected);
    expect([reused > 400, problemCodes()]).toEqual([true, []]);
  });

  test('a switch left undisposed does not reach the next request on the socket', async () => {
    let loads = 0;
    const load = cachePerScope(() => ++loads);
    const leak = () => [Language.enter('fr'), Security.enter()];
    const handle = ({ upload }) => {
      const seen = [Language.current, Security.isActive, load(), upload.socket.remotePort];
      leak();
      upload.on('end', leak).resume();
      return seen;
    };
    const { call } = await serve(handle);
    const agent = keepAlive();
    const [first, second] = [
      JSON.parse((await call('/a', { agent })).body),
      JSON.parse((await call('/a', { agent })).body),
    ];
    expect([first, second]).toEqual([
      ['en', false, 1, first[3]],
      ['en', false, 2, first[3]],
    ]);
  });

  test('a server that starts under a switch or in a scope passes on only the sinks', async () => {
    const sink = recorder();
    await runScope({ sinks: [sink] }, (scope) =>
      Security.run(async () => {
        Caller.set('boot');
        Language.during(scope, 'fr');
        const { call } = await serve(
          () => CurrentScope.info('heard') ?? [Security.isActive, Language.current, Caller.get() ?? null],
        );
        expect([(await call('/a')).body, texts(sink.messages)]).toEqual(['[false,"en",null]', ['heard']]);
      }),
    );
  });

  test('a client that leaves before the response aborts the signal, and the sinks are flushed', async () => {
    const [arrived, flushed] = [gate(), gate()];
    const sink = recorder({ flush: flushed.open });
    const { send } = await serve(() => arrived.open({ signal: CurrentScope.signal }) ?? flushed.then(() => ({})), {
      sinks: [sink],
    });
    const outgoing = send('/a').end();
    const { signal } = await arrived;
    outgoing.destroy();
    await flushed;
    expect([signal.aborted, sink.ended.map(({ outcome }) => outcome)]).toEqual([true, ['cancelled']]);
  });

  test('a client that leaves in the middle of one large body cancels the scope', async () => {
    const sink = recorder();
    const { send } = await serve(() => ({ big: 'x'.repeat(30_000_000) }), { sinks: [sink] });
    (await once(send('/a').end(), 'response'))[0].destroy();
    await expect.poll(() => sink.ended).toMatchObject([{ outcome: 'cancelled' }]);
  });

  test('an error fails the scope, and is reported once', async () => {
    const sink = recorder();
    const { call } = await serve(({ path }) => (path === '/nested' ? runScope('step', () => null.x) : null.x), {
      sinks: [sink],
    });
    expect([(await call('/nested')).status, (await call('/direct')).status]).toEqual([500, 500]);
    await expect.poll(() => sink.ended.map(({ outcome }) => outcome)).toEqual(['failed', 'failed', 'failed']);
    expect(texts(sink.messages)).toEqual(['step failed', 'POST /direct failed']);
  });

  test('the level is picked for each request, traceparent is carried, and the query stays out of the name', async () => {
    const sink = recorder();
    const traceId = '4bf92f3577b34da6a3ce929d0e0e4736';
    const { call } = await serve(() => CurrentScope.debug(header('x-user')) ?? {}, {
      sinks: [sink],
      level: (get) => (get('x-user') === 'bob' ? undefined : 'debug'),
    });
    await call('/a?key=secret', { headers: { 'x-user': 'ada', traceparent: `00-${traceId}-00f067aa0ba902b7-01` } });
    await call('/a', { headers: { 'x-user': 'bob' } });
    await call('/a', { headers: { 'x-user': 'cy', traceparent: 'nonsense' } });
    expect(sink.messages).toMatchObject([
      { text: 'ada', traceId, scope: { name: 'POST /a' } },
      { text: 'cy', traceId: undefined },
    ]);
  });

  test('an option function that fails is reported, and the request is served', async () => {
    const { call } = await serve(() => [CurrentScope.scope.level], {
      level: () => 'loud',
      sinks: () => null.x,
      name: async () => 'x',
    });
    expect([(await call('/a')).body, problemCodes()]).toEqual(['["info"]', ['adapter-failed']]);
  });

  test('a bad fixed option throws at set-up', async () => {
    await expect(serve(() => ({}), { level: 'loud' })).rejects.toThrow(/level must be/);
  });

  test('Server-Timing lists the nested scopes, whatever their names, within a bound', async () => {
    async function handle() {
      for (const name of ['db', 'a "b"\r\nX: é', ...range(500).map(String)]) await runScope(name, () => {});
      return {};
    }
    const { call } = await serve(handle, { serverTiming: (get) => get('x-timing') === 'on' });
    const timing = (await call('/a', { headers: { 'x-timing': 'on' } })).headers['server-timing'];
    expect(timing).toMatch(/^db;dur=[\d.]+, a-b-X-;desc="a \?b\?\?\?X: \?";dur=[\d.]+, .*, total;dur=[\d.]+$/);
    expect([timing.length < 2000, (await call('/a')).headers['server-timing']]).toEqual([true, undefined]);
  });
});
