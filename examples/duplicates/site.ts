import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo, Server } from 'node:net';

// Plain web plumbing, with nothing of scopebus in it.

const page = (example: string, name: string): URL => new URL(`../../examples/${example}/page/${name}`, import.meta.url);

const filesOf = (example: string): Map<string, { url: URL; type: string }> =>
  new Map([
    ['/', { url: page(example, 'index.html'), type: 'text/html' }],
    ['/page.js', { url: page(example, 'page.js'), type: 'text/javascript' }],
    ['/page.css', { url: page('duplicates', 'page.css'), type: 'text/css' }],
    ['/icon.svg', { url: page('duplicates', 'icon.svg'), type: 'image/svg+xml' }],
  ]);

const POLICY = "default-src 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

/** Serves the page, and answers its POST with the token that `start` gives. With no `feedToken`, it has no list. */
export function servePage(
  start: (verbose: boolean, request: IncomingMessage) => Promise<string>,
  feedToken: () => string = () => '',
  example = 'duplicates',
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  const files = filesOf(example);
  return async (request, response) => {
    const send = (status: number, type: string, body: string | Buffer): void => {
      response.writeHead(status, {
        'Content-Type': `${type}; charset=utf-8`,
        'Content-Security-Policy': POLICY,
        'X-Content-Type-Options': 'nosniff',
        'Cache-Control': 'no-store',
      });
      response.end(body);
    };
    const [path = '', query] = (request.url ?? '').split('?');
    const file = files.get(path);
    try {
      if (!isLocal(request)) send(403, 'text/plain', 'Only this server’s own page may use it');
      else if (request.method === 'GET' && file) send(200, file.type, await readFile(file.url));
      else if (request.method === 'GET' && path === '/feed') send(200, 'text/plain', feedToken());
      else if (request.method !== 'POST' || path !== '/runs') send(404, 'text/plain', 'Not found');
      else
        send(
          200,
          'application/json',
          JSON.stringify({ token: await start(new URLSearchParams(query).has('verbose'), request) }),
        );
    } catch (error) {
      send(500, 'text/plain', (error as Error).message);
    }
  };
}

/** The job shows file names, so another site must not start it, directly or by pointing its own name at loopback. */
function isLocal({ headers: { host = '', origin } }: IncomingMessage): boolean {
  return /^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host) && (origin === undefined || origin === `http://${host}`);
}

export async function listen(server: Server, port: string): Promise<string> {
  if (!/^\d+$/.test(port) || Number(port) > 65_535)
    throw new Error(`PORT must be a number from 0 to 65535, not "${port}"`);
  await once(server.listen(Number(port), '127.0.0.1'), 'listening').catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE' ? new Error(`Port ${port} is in use; set PORT to another`) : error;
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
