/**
 * Whether a body was given whole, as text, bytes or a file. A server derives `Content-Type` and
 * `Content-Length` from such a body, and cannot once it is wrapped in a stream. The standard offers no
 * way to ask, and even reading `body` turns it into a stream. Where this cannot tell, it says no.
 */
export function hasFixedBody(response: Response): boolean {
  const { Bun } = globalThis as { Bun?: Inspector };
  const hidden = (name: string): unknown => {
    const key = Object.getOwnPropertySymbols(response).find((symbol) => symbol.description === name);
    return key && Reflect.get(response, key);
  };
  // @hono/node-server's own Response.
  const parts = hidden('cache');
  if (Array.isArray(parts)) return parts[1] === null || typeof parts[1] === 'string' || parts[1] instanceof Uint8Array;
  if (Bun) return isFixedOnBun(response, Bun);
  if (!('Deno' in globalThis)) return false;
  const inner = hidden('response') as { body?: { source?: unknown } } | undefined;
  return (hidden('lazy static body') ?? inner?.body?.source ?? undefined) !== undefined;
}

interface Inspector {
  inspect(value: unknown): string;
}

function isFixedOnBun(response: Response, bun: Inspector): boolean {
  const showsFixed = (): boolean => /\n {2}(Blob|FileRef|S3Ref)\b/.test(bun.inspect(response));
  if (showsFixed()) return true;
  if (response.headers.has('Transfer-Encoding') || !response.body || response.body.locked || response.bodyUsed)
    return false;
  // Middleware that sets a header late makes a stream of a fixed body. Cloning turns it back.
  const copy = response.clone();
  if (showsFixed()) return true;
  copy.body?.cancel().catch(() => {});
  return false;
}
