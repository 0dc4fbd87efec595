import { EventEmitter } from 'node:events';
import DataLoader from 'dataloader';
import fastq from 'fastq';
import PQueue from 'p-queue';
import { bind, CurrentScope, defineDisabler, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { gate, tick } from '../support/basics.js';

const Security = defineDisabler('security');
const look = async () => [CurrentScope.scope.name, Security.isActive];

/** Each gives what the guest's task saw, while the admin's block had security off. */
const viaQueue = (create) => async (wrap) => {
  const [add, done] = [create(), gate()];
  const admin = runScope('admin', () => Security.run(() => add(wrap(() => tick())).then(() => done)));
  const seen = await runScope('guest', () => add(wrap(look)));
  done.open();
  await admin;
  return seen;
};

const RECIPES = {
  'p-queue': viaQueue(
    (queue = new PQueue({ concurrency: 1 })) =>
      (task) =>
        queue.add(task),
  ),
  fastq: viaQueue(() => fastq.promise((task) => task(), 1).push),
  DataLoader: (wrap) =>
    runScope('guest', async () => {
      const loader = new DataLoader(wrap((keys) => Promise.all(keys.map(look))));
      const [, seen] = await Promise.all([runScope('admin', () => Security.run(() => loader.load(1))), loader.load(2)]);
      return seen;
    }),
  emitter(wrap) {
    const events = new EventEmitter();
    const listen = (resolve) =>
      events.once(
        'change',
        wrap(() => resolve(look())),
      );
    const seen = runScope('guest', () => new Promise(listen));
    return runScope('admin', () => Security.run(() => events.emit('change') && seen));
  },
};

test.for(Object.keys(RECIPES))("%s runs a callback in someone else's context, unless it is bound", async (name) => {
  expect(await RECIPES[name]((fn) => fn)).toEqual(['admin', true]);
  expect(await RECIPES[name](bind)).toEqual(['guest', false]);
});
