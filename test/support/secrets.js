import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { runInNewContext } from 'node:vm';
import { AxiosError, AxiosHeaders } from 'axios';
import fc from 'fast-check';

export const REDACT = ['pin', 'card.number', 'people[*]["tax-id"]'];
const S = 'PLANTED';
const headers = { pin: S, authorization: S, cookie: S, accept: 'VISIBLE' };
const url = `http://shop.test/VISIBLE?pin=${S}&access_token=${S}`;
const incoming = () =>
  Object.assign(new IncomingMessage(new Socket()), { method: 'GET', url, headers, rawHeaders: ['pin', S], body: S });
const OtherError = runInNewContext('Error');

const LEAVES = [
  () => ({ PIN: S, note: 'VISIBLE' }),
  () => ({ card: new Map([['number', S]]) }),
  () => ({ people: new Set([{ 'tax-id': S }]) }),
  () => new Headers(headers),
  () => new Request(url, { method: 'POST', headers, body: S }),
  () => new Response(S, { headers }),
  () => new URL(url.replace('//', `//me:${S}@`)),
  () => new URLSearchParams({ pin: S }),
  () => new ServerResponse(incoming()).setHeader('pin', S),
  incoming,
  () => {
    const config = { method: 'post', url, headers: new AxiosHeaders(headers), data: S, auth: { password: S } };
    return new AxiosError(`No ${url}`, 'E', config, incoming(), {
      status: 403,
      headers,
      config,
      data: `{"pin":"${S}"}`,
    });
  },
];

const WRAPPERS = [
  (a, b) => ({ a, b, pin: a }),
  (a, b) => [a, b],
  (a, b) => new Set([a, b]),
  (a, b) => new Map(Object.entries({ a, b, Pin: S })),
  (a, b) => Object.assign(new Error('VISIBLE', { cause: a }), { b, pin: S }),
  (a, b) => Object.assign(new OtherError('VISIBLE'), { a, b, card: { number: S } }),
  (a, b) => new AggregateError([a, b]),
  (a, b) => ({ toJSON: () => ({ a, b, pin: S }) }),
  (a, b) => Object.assign(Object.create(null), { a, b, pin: S }),
  (a) => AbortSignal.abort(a),
];

function nested(depth) {
  const leaf = fc.constantFrom(...LEAVES).map((make) => make());
  if (depth === 0) return leaf;
  const inner = nested(depth - 1);
  const wrapped = fc.tuple(fc.constantFrom(...WRAPPERS), inner, inner).map(([wrap, a, b]) => wrap(a, b));
  return fc.oneof(leaf, wrapped);
}

/** Values in which each `PLANTED` must be hidden, and `VISIBLE` need not be. */
export const plantedSecrets = nested(4);
