import assert from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { CurrentScope, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { finish, options } from '../support/case.js';
import { liveBytes, nanosecondsEach } from '../support/numbers.js';

const CALLS = 1_000_000;
const FILES = Array.from({ length: 1024 }, (_, n) => `Reading uploads/prices-${n}.csv`);
const NAMES = ['imported', 'duplicates', 'bytes', 'skipped'];
const call = {
  progress: (n) => CurrentScope.progress(n, CALLS),
  count: (n) => CurrentScope.count(NAMES[n & 3]),
  setActivity: (n) => CurrentScope.setActivity(FILES[n & 1023]),
}[options.call];

async function calls(count) {
  for (let n = 0; n < count; n++) {
    call(n);
    if (n % 1000 === 0) await setImmediate();
  }
}

async function measure() {
  const ns = await nanosecondsEach(CALLS, calls);
  const before = await liveBytes();
  await calls(CALLS);
  return { ns, growth: ((await liveBytes()) - before) / 1000 };
}

const runs = createLiveRuns();
const { id, done } = await runs.start({ total: 1 }, () => runScope({ name: 'step', weight: 1 }, measure));
const { value } = await done;
const { messages, missed } = await runs.snapshot(id);
assert.deepEqual([messages, missed], [[], 0]);
finish(value);
