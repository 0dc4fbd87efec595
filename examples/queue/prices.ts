import type { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { CurrentScope } from 'scopebus';

// The job. It knows nothing of the queue, or of the other batches.

const BATCH_ROWS = 50;
const MAX_BYTES = 1_000_000;

export interface Batch {
  /** The number of its first row in the upload. */
  first: number;
  rows: string[];
}

export async function readBatches(upload: Readable): Promise<Batch[]> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of upload) {
    bytes += chunk.length;
    if (bytes <= MAX_BYTES) chunks.push(chunk);
  }
  if (bytes > MAX_BYTES) throw new Error(`The upload has ${bytes} bytes, and the limit is ${MAX_BYTES}`);
  const text = Buffer.concat(chunks).toString().trimEnd();
  const rows = text ? text.split(/\r?\n/) : [];
  return Array.from({ length: Math.ceil(rows.length / BATCH_ROWS) }, (_, batch) => ({
    first: batch * BATCH_ROWS + 1,
    rows: rows.slice(batch * BATCH_ROWS, (batch + 1) * BATCH_ROWS),
  }));
}

/** A row with no price is skipped, and a price that is no number fails its whole batch. */
export async function importBatch({ first, rows }: Batch): Promise<void> {
  let imported = 0;
  for (const [index, row] of rows.entries()) {
    const price = row.split(',')[1]?.trim();
    if (!price) {
      CurrentScope.pushMessage({ level: 'warn', code: 'no-price', text: `Row ${first + index} has no price` });
      CurrentScope.count('skipped');
    } else if (Number.isFinite(Number(price))) imported++;
    else throw new Error(`The price in row ${first + index} is "${price}", which is no number`);
    // Stands in for a write to a database.
    await setTimeout(10, undefined, { signal: CurrentScope.signal });
    CurrentScope.progress(index + 1, rows.length);
  }
  CurrentScope.count('imported', imported);
}
