import assert from 'node:assert/strict';
import { dataFor } from './work.js';

/** In no fixed order, as an app's lines come, so that nothing can foresee the next from the last. */
const pick = (list, row) => list[(Math.imul(row ^ (row >>> 3), 0x9e3779b1) >>> 8) % list.length];
const THINGS = ['Row', 'Order', 'Invoice', 'Price list', 'Shipment', 'Customer record'];
const textsOf = (things, events) => things.flatMap((thing) => events.map((event) => `${thing} ${event}`));
/** One text in four has a number in it, and so is new each time. */
const textFrom = (texts) => (row) => (row % 4 === 0 ? `${pick(texts, row)} (${row})` : pick(texts, row));

/** Twelve call sites, each with its own keys. */
const FLAT = [
  (row, sku) => ({ row, sku, inStock: row % 2 === 0 }),
  (row, sku) => ({ row, article: sku, reserved: row % 3 === 0 }),
  (row, sku) => ({ orderId: row, sku, paid: true }),
  (row) => ({ userId: row, role: pick(['admin', 'editor', 'viewer'], row + 1), verified: row % 5 > 0 }),
  (row, sku) => ({ line: row, reference: sku, quantity: row % 12 }),
  (row) => ({ attempt: row % 4, queue: pick(['mail', 'images', 'exports'], row + 2), jobId: row }),
  (row) => ({ file: `upload-${row}.csv`, bytes: row * 13, cached: false }),
  (row, sku) => ({ key: sku, hit: row % 7 > 0, ttl: 300 }),
  (row) => ({ status: 200, durationMs: row % 900, upstream: pick(['billing', 'search'], row + 3) }),
  (row, sku) => ({ invoice: row, product: sku, currency: 'EUR' }),
  (row) => ({ tenant: `t${row % 400}`, plan: 'team', seats: row % 50 }),
  (row, sku) => ({ from: sku, warehouse: row % 9, express: row % 2 === 1 }),
];
const CUSTOMERS = [
  'Zoë Müller-Lüdenscheidt',
  'François Lefèvre',
  '山田 太郎',
  '김민준',
  'Ольга Смирнова',
  'José Núñez',
];
const PRODUCTS = ['Crème brûlée, 6 × 120 g', '抹茶ラテ 500 ml', 'Größe XL – blau', '무선 이어폰'];
const TABLES = ['orders', 'invoices', 'shipments', 'returns', 'quotes', 'payments', 'refunds', 'carts'];
const QUERIES = TABLES.flatMap((table) => Array.from({ length: 128 }, (_, page) => [table, page])).map(
  ([table, page]) =>
    `SELECT "t"."id", "t"."total", "c"."name", "c"."email" FROM "${table}" AS "t"\n` +
    `  JOIN "customers" AS "c" ON "c"."id" = "t"."customer_id"\n` +
    `  WHERE "t"."status" IN ('open', 'held') AND "t"."note" LIKE '%"urgent"%' AND "t"."created_at" > $1\n` +
    `  ORDER BY "t"."created_at" DESC LIMIT 50 OFFSET ${50 * page}`,
);

/** Made ahead with real stacks, since capturing one costs more than logging it, and costs every contender the same. */
function makeError(number, depth = 3 + (number % 7)) {
  if (depth > 0) return makeError(number, depth - 1);
  const cause = Object.assign(new Error(`connect ECONNREFUSED 127.0.0.1:${5000 + number}`), {
    code: 'ECONNREFUSED',
    errno: -111,
  });
  return Object.assign(
    new (pick([Error, TypeError, RangeError], number))(`${pick(THINGS, number)} ${number} could not be saved`, {
      cause,
    }),
    { orderId: number },
  );
}
const ERRORS = Array.from({ length: 256 }, (_, number) => makeError(number));
// V8 makes a stack's text when it is first read.
for (const { stack, cause } of ERRORS) assert(stack && cause.stack);

/** What real lines hold. Each gives a row's text, and its data, or its error. */
export const SHAPES = {
  flat: {
    title: 'Three flat fields',
    text: textFrom(textsOf(THINGS, ['imported', 'skipped', 'saved', 'sent'])),
    data: (row) => pick(FLAT, row)(row, dataFor(row).sku),
  },
  unicode: {
    title: 'Accented and CJK text, decimals',
    text: textFrom(textsOf(['Bestellung', 'Rückgabe', 'Größe', 'Überweisung'], ['geprüft', 'geändert', '確認済み'])),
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
    text: textFrom(textsOf(THINGS, ['placed', 'changed', 'closed'])),
    data: (row) => ({
      row,
      customer: { id: row % 5000, tier: 'gold', address: { city: 'Leeds', postcode: 'LS1 4AP' } },
      items: [0, 1, 2].map((line) => ({ sku: dataFor(row + line).sku, quantity: line + 1 })),
      labels: ['web', 'gift'],
    }),
  },
  long: {
    title: 'A long quoted string and a Date',
    text: textFrom(textsOf(['Slow', 'Retried', 'Cancelled'], ['query', 'report query'])),
    data: (row) => ({ row, sql: pick(QUERIES, row), at: new Date(1_790_000_000_000 + row * 7919) }),
  },
  error: {
    title: 'An error with a cause',
    text: textFrom(textsOf(THINGS, ['failed', 'was not saved'])),
    error: (row) => pick(ERRORS, row),
  },
};

/** A line says all that its row had. */
export function checkShape({ text, data, error }, row, line) {
  assert.equal(line.msg, text(row));
  if (error) {
    const { stack, cause, orderId } = error(row);
    const written = `${line.err.stack}\n${line.err.cause?.stack}`;
    assert(line.err.orderId === orderId && written.includes(stack) && written.includes(cause.stack));
  } else
    for (const [key, value] of Object.entries(data(row)))
      assert.equal(JSON.stringify((line.data ?? line)[key]), JSON.stringify(value));
}
