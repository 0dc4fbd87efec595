import fc from 'fast-check';
import { defineDisabler, defineSwitcher, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { tick } from '../support/basics.js';

const switcher = (options) => {
  const real = defineSwitcher('same name', { default: 0, ...options });
  return { ...options, run: real.run, enter: real.enter, read: () => real.current };
};
const disabler = defineDisabler('same name');
const SWITCHES = [
  switcher({}),
  switcher({}),
  switcher({ endsWithBlock: true }),
  {
    endsWithBlock: true,
    flag: true,
    run: (_, fn) => disabler.run(fn),
    enter: () => disabler.enter(),
    read: () => Number(disabler.isActive),
  },
];

// The model: a list of the blocks around the code, passed by hand.
const predict = (blocks) =>
  SWITCHES.map(
    (which) => blocks.findLast((block) => block.which === which && (block.open || !which.endsWithBlock))?.value ?? 0,
  );

const { program } = fc.letrec((tie) => ({
  program: fc.array(tie('step'), { maxLength: 4 }),
  step: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom({ op: 'wait' }, { op: 'wait' }, { op: 'throw' }),
    ...['run', 'runSync', 'using'].map((op) =>
      fc.record({
        op: fc.constant(op),
        which: fc.nat(3),
        value: fc.integer({ min: 1, max: 99 }),
        body: tie('program'),
      }),
    ),
    fc.record({ op: fc.constantFrom('unawaited', 'scope', 'catch'), body: tie('program') }),
    fc.record({ op: fc.constant('parallel'), bodies: fc.array(tie('program'), { maxLength: 3 }) }),
  ),
}));

test('random trees of nested, parallel, throwing and unawaited switches agree with a simple model', async () => {
  let reads = 0;
  const property = fc.asyncProperty(program, async (steps) => {
    const differences = [];
    const background = [];
    const compare = (blocks) => {
      reads++;
      const [real, model] = [SWITCHES.map(({ read }) => read()), predict(blocks)];
      if (real.join() !== model.join()) differences.push({ real, model });
    };
    const blockFor = ({ which, value }) => ({
      which: SWITCHES[which],
      value: SWITCHES[which].flag ? 1 : value,
      open: true,
    });
    const leaveBehind = (body, blocks) =>
      background.push(
        tick()
          .then(() => play(body, blocks))
          .catch(() => {}),
      );

    // In synchronous code, whatever would wait is left running instead.
    function playSync(step, blocks) {
      compare(blocks);
      if (step.op === 'throw') throw new Error('planned');
      if (step.op !== 'runSync' && step.op !== 'using') return void leaveBehind([step], blocks);
      const block = blockFor(step);
      const body = () => [...step.body, { op: 'wait' }].forEach((inner) => void playSync(inner, [...blocks, block]));
      try {
        using _ = step.op === 'using' ? block.which.enter(block.value) : undefined;
        if (step.op === 'using') body();
        else block.which.run(block.value, body);
      } finally {
        block.open = false;
        compare(blocks);
      }
    }

    // Each step starts in a turn of its own, so that the model needs no notion of microtasks.
    async function play(program, blocks) {
      for (const step of program) {
        await tick();
        compare(blocks);
        if (step.op === 'run') {
          const block = blockFor(step);
          try {
            await block.which.run(block.value, () => play(step.body, [...blocks, block]));
          } finally {
            block.open = false;
          }
        } else if (step.op === 'parallel') await Promise.allSettled(step.bodies.map((body) => play(body, blocks)));
        else if (step.op === 'unawaited') leaveBehind(step.body, blocks);
        else if (step.op === 'scope') await runScope('scope', () => play(step.body, blocks));
        else if (step.op === 'catch') await play(step.body, blocks).catch(() => {});
        else if (step.op !== 'wait') playSync(step, blocks);
      }
      await tick();
      compare(blocks);
    }

    await play(steps, []).catch(() => {});
    for (const work of background) await work;
    compare([]);
    expect(differences).toEqual([]);
  });
  await fc.assert(property, { seed: 20, numRuns: 1000 });
  expect(reads).toBeGreaterThan(10_000);
});
