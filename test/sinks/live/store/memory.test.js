import { CurrentScope, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { range } from '../../../support/basics.js';
import { startLive } from '../../../support/live.js';
import { storeContract } from '../../../support/store-contract.js';

storeContract(() => ({}));

test('past the limit on runs, open refuses with the reason', async () => {
  const { runs } = await startLive({ limits: { runs: 2 } });
  await Promise.all([runs.open(), runs.open()]);
  await expect(runs.open()).rejects.toThrow(/2 runs already, which is limits.runs/);
  expect(runs.stats().runs).toBe(2);
});

test('past the limit on all history, the idlest runs lose theirs but keep their outcome', async () => {
  const { runs } = await startLive({ limits: { totalHistoryBytes: 20_000 } });
  const ids = [];
  for (const _ of range(5)) {
    ids.push((await runs.open()).id);
    await runScope({ sinks: [runs.sink(ids.at(-1))] }, () => range(100).map(() => CurrentScope.info('x'.repeat(50))));
  }
  expect(await Promise.all(ids.map((id) => runs.snapshot(id)))).toMatchObject(
    [100, 100, 100, 0, 0].map((missed) => ({ missed, status: 'succeeded' })),
  );
});
