import { CurrentScope, collectorSink, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { range, seeded, texts } from '../support/basics.js';

const HOPS = [
  (go) => go(),
  queueMicrotask,
  process.nextTick,
  setImmediate,
  (go) => setTimeout(go, 1),
  (go) => setTimeout(go, 4),
];

test.for([1, 2, 3])(
  '1,000 concurrent scopes: no message in the wrong sink, missing or out of order (seed %i)',
  async (seed) => {
    const ledgers = [];
    let count = 0;

    // Each ledger notes, with no help from the context, what its sink ought to hear.
    async function job(random, above, depth) {
      const inherit = random(6) > 0;
      const ledger = depth === 0 || random(2) ? { sink: collectorSink(), expected: [] } : undefined;
      const listening = [...(inherit ? above : []), ...(ledger ? [ledger] : [])];
      if (ledger) ledgers.push(ledger);
      const push = () => {
        const text = `${count++}`;
        for (const { expected } of listening) expected.push(text);
        CurrentScope.info(text);
      };
      await runScope({ inherit, independent: random(4) === 0, sinks: ledger && [ledger.sink] }, async () => {
        for (let step = 2 + random(5); step > 0; step--) {
          await new Promise((resolve) => HOPS[random(HOPS.length)](() => resolve(push())));
          const child = () => job(seeded(random(2 ** 31)), listening, depth + 1);
          const action = depth < 3 ? random(12) : -1;
          if (action === 0) await child();
          if (action === 1) await Promise.all([child(), child()]);
          if (action === 2) unawaited.push(child());
        }
      });
    }

    const unawaited = [];
    const random = seeded(seed);
    await Promise.all(range(1000).map(() => job(seeded(random(2 ** 31)), [], 0)));
    for (const work of unawaited) await work;

    expect(count).toBeGreaterThan(10_000);
    expect(ledgers.map(({ sink }) => texts(sink.messages).join())).toEqual(
      ledgers.map(({ expected }) => expected.join()),
    );
  },
);
