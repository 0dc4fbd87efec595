import { setTimeout } from 'node:timers/promises';

export async function until(condition) {
  const deadline = Date.now() + 15_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Never true: ${condition}`);
    await setTimeout(10);
  }
}
