import { setTimeout } from 'node:timers/promises';
import { CurrentScope } from 'scopebus';
import { Currency } from './currency';

export async function importPrices(count: number): Promise<{ imported: number }> {
  CurrentScope.info(`Importing ${count} prices in ${Currency.current}`);
  for (let row = 1; row <= count; row++) {
    await setTimeout(100, undefined, { signal: CurrentScope.signal }); // Stands for the real work.
    if (row % 10 === 0) CurrentScope.info(`Saved ${row} prices`);
    CurrentScope.progress(row, count);
  }
  return { imported: count };
}
