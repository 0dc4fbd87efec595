// A small library that checks a price list. Every function takes the list of statuses.
import { lookUp } from './lookup.js';

export interface Status {
  type: 'warning' | 'error';
  message: string;
}

export async function checkPrices(lines: string[], statuses: Status[] = []): Promise<Status[]> {
  for (const line of lines) await checkLine(line, statuses);
  return statuses;
}

async function checkLine(line: string, statuses: Status[]): Promise<void> {
  const [sku = '', price] = line.split(',');
  if (!price) statuses.push({ type: 'error', message: `${sku} has no price` });
  await checkSku(sku, statuses);
}

function checkSku(sku: string, statuses: Status[]): Promise<void> {
  return new Promise((resolve) =>
    lookUp(sku, (known) => {
      if (!known) statuses.push({ type: 'warning', message: `${sku} is not in the catalogue` });
      resolve();
    }),
  );
}
