import { setTimeout } from 'node:timers/promises';
import { CurrentScope } from 'scopebus';

export async function importItems() {
  CurrentScope.info('Started');
  await setTimeout(1000, undefined, { signal: CurrentScope.signal });
  return { rows: 3 };
}
