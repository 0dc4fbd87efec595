import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';

export const TEXT = 'Row imported';

/** Three fields, new for each message. */
export function dataFor(row) {
  return { row, sku: SKUS[row & 255], inStock: (row & 1) === 0 };
}

const SKUS = Array.from({ length: 256 }, (_, index) => `SKU-${100_000 + index * 37}`);

/** Half are exact and half end in `*`. */
export function levelRules(count) {
  const patterns = Array.from({ length: count }, (_, n) => (n % 2 ? `db.table${n}.*` : `import.step${n}`));
  return Object.fromEntries(patterns.map((pattern, n) => [pattern, n % 3 ? 'warn' : 'debug']));
}

/** Of each three, one matches such a rule, one shares its start with many, and one is a request's. */
export const SCOPE_NAMES = Array.from({ length: 50 }, (_, n) => [
  n % 2 ? `db.table${n}.select` : `import.step${n}`,
  `import.stage${n}`,
  `GET /orders/${n}`,
]).flat();

/** Made ahead, so that no contender pays for generating ids. */
const TRACES = Array.from({ length: 1024 }, (_, index) => {
  const hex = createHash('sha256').update(String(index)).digest('hex');
  const [traceId, spanId] = [hex.slice(0, 32), hex.slice(32, 48)];
  return { traceId, spanId, traceparent: ['00', traceId, spanId, '01'].join('-') };
});

export function traceFor(scope) {
  return TRACES[scope & 1023];
}

/** What a peer binds, so that its lines say what ours do. */
export function bindingsFor(scope, ids, name = 'import') {
  if (!ids) return { scope: name, scope_id: `k3j9x0a7bq${scope}` };
  const { traceId, spanId } = ids;
  return { scope: name, scope_id: `k3j9x0a7bq${scope}`, trace_id: traceId, span_id: spanId, trace_flags: '01' };
}

/** Every row is in the file once, whole, and with the trace id that `hasTrace` expects. So are `others` lines about requests. */
export async function checkLog(path, rows, hasTrace, others = 0) {
  let aboutRequests = 0;
  const seen = new Uint8Array(rows);
  for await (const text of createInterface({ input: createReadStream(path) })) {
    const line = JSON.parse(text);
    if (line.msg?.startsWith('Server listening')) continue;
    if ((line.req || line.res || line.code === 'scope.ended') && ++aboutRequests) continue;
    const { row, sku, inStock } = line.data ?? line.properties ?? line;
    const wanted = dataFor(row);
    const whole = (line.msg ?? line.message) === TEXT && sku === wanted.sku && inStock === wanted.inStock;
    if (!whole || seen[row] !== 0 || !hasTrace(row, (line.properties ?? line).trace_id)) assert.fail(text);
    seen[row] = 1;
  }
  assert.equal(aboutRequests, others);
  assert.equal(seen.indexOf(0), -1, 'a row is missing from the log');
}
