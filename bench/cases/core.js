import assert from 'node:assert/strict';
import { CurrentScope, configure, defineSwitcher, runScope } from 'scopebus';
import { finish, options } from '../support/case.js';
import { startSdk } from '../support/loggers.js';
import { nanosecondsEach } from '../support/numbers.js';
import { dataFor, levelRules, SCOPE_NAMES, TEXT } from '../support/work.js';

/** `nanosecondsEach` runs a fifth more, as its warm-up. */
const withWarmUp = (count) => count + count / 5;

async function push({ depth }) {
  let heard = 0;
  configure({ sinks: [() => void heard++] });
  const pushAll = (count) => {
    for (let row = 0; row < count; row++) CurrentScope.info(TEXT, dataFor(row));
  };
  const nest = (left) => (left === 0 ? nanosecondsEach(1e6, pushAll) : runScope('step', () => nest(left - 1)));
  const ns = await nest(depth);
  assert.equal(heard, withWarmUp(1e6));
  return ns;
}

function progress({ siblings }) {
  let parentDone;
  const onProgress = (scope, { done }) => {
    if (scope.name === 'parent') parentDone = done;
  };
  return runScope({ name: 'parent', total: siblings, sinks: [{ write() {}, onProgress }] }, async () => {
    const children = [];
    for (let index = 0; index < siblings; index++) {
      void runScope({ weight: 1 }, (scope) => new Promise(() => children.push(scope)));
    }
    const ns = await nanosecondsEach(1e6, (count) => {
      for (let update = 0; update < count; update++) children[update % siblings].progress(update, count);
    });
    for (const child of children) child.progress(1, 2);
    assert(Math.abs(parentDone - siblings / 2) < 1e-6);
    return ns;
  });
}

async function scope({ sdk, rules }) {
  if (sdk) await startSdk();
  if (rules !== undefined) configure({ sinks: [() => {}], levels: levelRules(rules) });
  const names = rules === undefined ? ['step'] : SCOPE_NAMES;
  let traced = 0;
  const body = ({ traceId }) => void (traceId && traced++);
  const ns = await nanosecondsEach(200_000, async (count) => {
    for (let index = 0; index < count; index++) await runScope(names[index % names.length], body);
  });
  assert.equal(traced, sdk ? withWarmUp(200_000) : 0);
  return ns;
}

async function awaiting({ switchers }) {
  const all = Array.from({ length: switchers }, (_, index) => defineSwitcher(`switcher ${index}`, { default: 0 }));
  for (const switcher of all) await switcher.run(1, async () => assert.equal(switcher.current, 1));
  const loop = async (count) => {
    for (let index = 0; index < count; index++) await undefined;
  };
  return all[0].run(1, () => nanosecondsEach(2e6, loop));
}

finish({ ns: await { push, progress, scope, awaiting }[options.work](options) });
