import { describe, expect, test } from 'vitest';
import { parseLines } from '../support/basics.js';
import { resultOf, runScript } from '../support/child.js';
import { hasRelease, RELEASES, released } from '../support/released.js';

const entry = (name, copy) => (copy === 'current' ? name : released(name, copy));
const cases = RELEASES.flatMap((commit) => {
  const orders = [
    [commit, 'current'],
    ['current', commit],
  ];
  return orders.flatMap((loading) => orders.map((roles) => [commit, loading[0], roles[0], loading, roles]));
});

// Whichever loads first makes the shared state, and whichever opens a scope makes the object that the other works on.
describe.runIf(hasRelease).for(cases)(
  'beside release %s, the %s copy loads first, and the %s one opens the outer scope',
  ([, , , loading, roles]) => {
    const load = (suffix = '') => `
      for (const name of ${JSON.stringify(loading.map((copy) => entry(`scopebus${suffix}`, copy)))}) await import(name);
      const [a${suffix.slice(1)}, b${suffix.slice(1)}] = await Promise.all(
        ${JSON.stringify(roles.map((copy) => entry(`scopebus${suffix}`, copy)))}.map((name) => import(name)));`;

    test('messages, levels, progress, failures and clean-ups cross', async () => {
      const result = await resultOf(`${load()}
        const heard = [];
        b.configure({ redact: ['password'] });
        const sink = {
          write: ({ text, scope, data, attributes }) => heard.push([text, scope.name, data, attributes]),
          onProgress: ({ name }, { done }) => name === 'outer' && heard.push(done),
        };
        await a.runScope({ name: 'outer', sinks: [sink], total: 4, attributes: { user: 1 } }, async (outer) => {
          b.CurrentScope.scope.onEnd((outcome) => heard.push(outcome));
          await b.runScope({ name: 'inner', weight: 2 }, async () => {
            a.CurrentScope.debug('too low');
            outer.level = 'debug';
            a.CurrentScope.debug('heard', { password: 1 });
            a.CurrentScope.progress(1, 2);
          });
          await b.runScope('broken', () => a.runScope('deepest', () => JSON.parse('{')));
        }).catch(() => {});
        console.log(JSON.stringify({ heard, distinct: a.runScope !== b.runScope }));`);
      expect(result).toEqual({
        distinct: true,
        heard: [
          0,
          ['heard', 'inner', { password: '[redacted]' }, { user: 1 }],
          1,
          2,
          ['deepest failed', 'deepest', null, { user: 1 }],
          'failed',
        ],
      });
    });

    test('switches, items, the cache and cancellation cross, and stop where they should', async () => {
      const result = await resultOf(`${load()}
        const Language = b.defineSwitcher('language', { default: () => 'en' });
        const Security = a.defineDisabler('security');
        const Portal = b.defineItem('portal');
        let loads = 0;
        const [first, second] = [a, b].map((copy) => copy.cachePerScope(() => ++loads));
        const read = () => [Language.current, Security.isActive, Portal.get(), first(), second(), b.CurrentScope.signal.aborted];
        const seen = [];
        await a.runScope('outer', async (outer) => {
          Language.during(outer, 'fr');
          Portal.set('shop');
          seen.push(read());
          await b.runScope('inner', async () => {
            seen.push(read(), a.CacheDisabler.run(read), Security.run(read));
            const { signal } = a.CurrentScope;
            outer.cancel();
            seen.push(signal.aborted, await a.runScope({ independent: true }, read));
          });
        });
        console.log(JSON.stringify(seen));`);
      expect(result).toEqual([
        ['fr', false, 'shop', 1, 2, false],
        ['fr', false, 'shop', 1, 2, false],
        ['fr', false, 'shop', 3, 4, false],
        ['fr', true, 'shop', 5, 6, false],
        true,
        ['fr', false, null, 7, 8, false],
      ]);
    });

    test('a request has one scope, and a run is named in carriers', async () => {
      const result = await resultOf(`${load()}${load('/http')}${load('/live')}
        const { createServer } = await import('node:http');
        const runs = alive.createLiveRuns();
        const { id } = await runs.open();
        const [outer, inner] = [ahttp.scopeMiddleware(), bhttp.scopeMiddleware()];
        const server = createServer((request, response) => outer(request, response, () => {
          const { scope } = b.CurrentScope;
          inner(request, response, () => b.runScope({ sinks: [runs.sink(id)] }, (job) => {
            a.CurrentScope.info('In the run');
            const named = a.CurrentScope.carrier().runId === id;
            response.end(JSON.stringify([job.parentId === scope.id, bhttp.currentRequest() === request, named]));
          }));
        })).listen(0, '127.0.0.1');
        await new Promise((resolve) => server.on('listening', resolve));
        const answer = await (await fetch('http://127.0.0.1:' + server.address().port)).json();
        console.log(JSON.stringify([answer, (await runs.snapshot(id)).messages.map(({ text }) => text)]));
        process.exit();`);
      expect(result).toEqual([[true, true, true], ['In the run']]);
    });

    test('their loggers keep one order on stdout, and write at exit', async () => {
      const { code, stdout, stderr } = await runScript(`${load()}${load('/logger')}
        await a.runScope({ sinks: [alogger.loggerSink()] }, async () => {
          b.CurrentScope.info('one');
          b.runScope({ sinks: [blogger.loggerSink({ hold: 'end' })], inherit: false }, () => {
            a.CurrentScope.info('two');
            process.exit(3);
          });
        });`);
      expect([code, stderr, parseLines(stdout).map(({ msg }) => msg)]).toEqual([3, '', ['one', 'two']]);
    });
  },
);
