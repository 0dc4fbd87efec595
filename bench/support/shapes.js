import assert from 'node:assert/strict';
import { dataFor, TEXT } from './work.js';

const pick = (list, row) => list[row % list.length];
const CUSTOMERS = [
  'Zoë Müller-Lüdenscheidt',
  'François Lefèvre',
  '山田 太郎',
  '김민준',
  'Ольга Смирнова',
  'José Núñez',
];
const PRODUCTS = ['Crème brûlée, 6 × 120 g', '抹茶ラテ 500 ml', 'Größe XL – blau', '무선 이어폰'];
const QUERIES = ['orders', 'invoices', 'shipments'].map(
  (table) =>
    `SELECT "t"."id", "t"."total", "c"."name", "c"."email" FROM "${table}" AS "t"\n` +
    `  JOIN "customers" AS "c" ON "c"."id" = "t"."customer_id"\n` +
    `  WHERE "t"."status" IN ('open', 'held') AND "t"."note" LIKE '%"urgent"%' AND "t"."created_at" > $1\n` +
    `  ORDER BY "t"."created_at" DESC LIMIT 50`,
);

/** Made ahead with real stacks, since capturing one costs more than logging it, and costs every contender the same. */
function makeError(number, depth = 6) {
  if (depth > 0) return makeError(number, depth - 1);
  const cause = Object.assign(new Error(`connect ECONNREFUSED 127.0.0.1:${5000 + number}`), {
    code: 'ECONNREFUSED',
    errno: -111,
  });
  return Object.assign(new Error(`Order ${number} could not be saved`, { cause }), { orderId: number });
}
const ERRORS = Array.from({ length: 256 }, (_, number) => makeError(number));

/** What real lines hold. Each gives a row's data, or its error. */
export const SHAPES = {
  flat: { title: 'Three flat fields', text: TEXT, data: dataFor },
  unicode: {
    title: 'Accented and CJK text, decimals',
    text: 'Bestellung geprüft',
    data: (row) => ({
      row,
      customer: pick(CUSTOMERS, row),
      product: pick(PRODUCTS, row),
      price: ((row * 37) % 100_000) / 100,
      ratio: 1 / (3 + (row % 997)),
    }),
  },
  nested: {
    title: 'Nested objects with arrays',
    text: 'Order placed',
    data: (row) => ({
      row,
      customer: { id: row % 5000, tier: 'gold', address: { city: 'Leeds', postcode: 'LS1 4AP' } },
      items: [0, 1, 2].map((line) => ({ sku: dataFor(row + line).sku, quantity: line + 1 })),
      labels: ['web', 'gift'],
    }),
  },
  long: {
    title: 'A long quoted string and a Date',
    text: 'Slow query',
    data: (row) => ({ row, sql: pick(QUERIES, row), at: new Date(1_790_000_000_000 + row * 7919) }),
  },
  error: { title: 'An error with a cause', text: 'Save failed', error: (row) => pick(ERRORS, row) },
};

/** A line says all that its row had. */
export function checkShape({ text, data, error }, row, line) {
  assert.equal(line.msg, text);
  if (error) {
    const { stack, cause, orderId } = error(row);
    const written = `${line.err.stack}\n${line.err.cause?.stack}`;
    assert(line.err.orderId === orderId && written.includes(stack) && written.includes(cause.stack));
  } else
    for (const [key, value] of Object.entries(data(row)))
      assert.equal(JSON.stringify((line.data ?? line)[key]), JSON.stringify(value));
}
