import { once } from 'node:events';
import { createServer } from 'node:http';
import { bind, CurrentScope, cachePerScope, defineDisabler, defineItem, defineSwitcher, runScope } from 'scopebus';
import { scopeMiddleware } from 'scopebus/http';
import { createLiveRuns } from 'scopebus/live';
import { expect, test } from 'vitest';
import { recorder } from '../support/basics.js';
import { pages } from '../support/docs.js';
import { listen } from '../support/net.js';

const InBlock = defineSwitcher('in a block');
const Held = defineSwitcher('held');
const Portable = defineSwitcher('portable', { portable: true });
const Security = defineDisabler('security');
const Item = defineItem('item');

const BOUNDARIES = {
  Child: (probe) => runScope('child', probe),
  '`independent`': (probe) => runScope({ independent: true }, probe),
  '`independent`, with its own run': async (probe, _, runs) =>
    runScope({ independent: true, sinks: [runs.sink((await runs.open()).id)] }, probe),
  '`inherit: false`': (probe) => runScope({ inherit: false }, probe),
  async Request(probe) {
    const inScope = scopeMiddleware();
    const server = createServer((request, response) => inScope(request, response, () => response.end(probe())));
    await Promise.all([once(server, 'request'), fetch(`http://127.0.0.1:${await listen(server)}`)]);
  },
  // Continued where nothing of the sender is in scope, as in another process.
  Carrier: (probe, elsewhere) => elsewhere(CurrentScope.carrier(), probe),
};

test.for(Object.keys(BOUNDARIES))('the table of boundaries is right about: %s', async (boundary) => {
  const elsewhere = bind((carrier, probe) => runScope({ carrier }, probe));
  const sink = recorder();
  const load = cachePerScope(() => ({}));
  const runs = createLiveRuns();
  const { id } = await runs.open();
  let crossed;
  await runScope({ sinks: [sink], level: 'debug' }, (outer) => {
    Item.set(1);
    Held.during(outer, 1);
    const within = (fn) => InBlock.run(1, () => Portable.run(1, () => Security.run(fn)));
    // A request leaves a run together with all that was set inside it, so the run is the innermost scope.
    const inRun = (fn) => within(() => runScope({ sinks: [runs.sink(id)] }, fn));
    return inRun(() => {
      const cached = load();
      const probe = () => {
        CurrentScope.fatal('probe');
        outer.cancel();
        crossed = {
          'Other sinks': sink.messages.length > 0,
          Level: CurrentScope.scope.level === 'debug',
          Signal: CurrentScope.signal.aborted,
          Items: Item.get() === 1,
          Cache: load() === cached,
          'Switchers and disablers': [InBlock.current === 1, Held.current === 1, Security.isActive].some(Boolean),
          'Portable switchers': Portable.current === 1,
        };
      };
      return BOUNDARIES[boundary](probe, elsewhere, runs);
    });
  });
  crossed['Sinks of live runs'] = (await runs.snapshot(id)).messages.length > 0;
  await runs.close();
  const table = pages.get('docs/guides/scopes.md').split('## What crosses a boundary')[1].split('\n## ')[0];
  const [head, ...rows] = [...table.matchAll(/^\| (.*) \|$/gm)].map(([, row]) =>
    row.split('|').map((cell) => cell.trim()),
  );
  const column = head.indexOf(boundary);
  expect(Object.fromEntries(rows.map((row) => [row[0], row[column] === 'Yes']))).toEqual(crossed);
});
