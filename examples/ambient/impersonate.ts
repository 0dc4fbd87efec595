import { setTimeout as sleep } from 'node:timers/promises';
import { defineSwitcher, runScope } from 'scopebus';

const User = defineSwitcher('user', { default: 'anonymous', endsWithBlock: true });

async function whoAmI(task: string, delay: number): Promise<void> {
  await sleep(delay);
  console.log(`${task}: ${User.current}`);
}

await runScope('request', async (scope) => {
  // What authentication middleware would do.
  User.during(scope, 'support');

  let straggler: Promise<void> | undefined;
  await User.run('customer', async () => {
    await whoAmI('in the block', 0);
    straggler = whoAmI('started in the block, finished after it', 50);
  });
  await whoAmI('after the block', 0);
  await straggler;
});
await whoAmI('after the request', 0);
