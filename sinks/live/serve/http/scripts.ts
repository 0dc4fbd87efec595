import { Tally } from '../../../../src/core/for-sinks.js';
import type { SCRIPTS } from './script-texts.js';

type ScriptName = keyof typeof SCRIPTS;

export interface ScriptAnswer {
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly body?: string;
}

const NAMES: readonly ScriptName[] = ['element.js', 'runs-element.js'];

const NOT_LOADED = "The elements' scripts could not be loaded; deploy every file of scopebus, or of your bundle";

const notLoaded = new Tally('adapter-failed', () => NOT_LOADED);

/** The scripts that are served below `path`, by their own paths. */
export function scriptsBelow(path: string): Map<string, ScriptName> {
  return new Map(NAMES.map((name) => [`${path.replace(/\/$/, '')}/${name}`, name]));
}

export type ScriptPaths = ReturnType<typeof scriptsBelow>;

export function isRead(method: string | undefined): method is 'GET' | 'HEAD' {
  return method === 'GET' || method === 'HEAD';
}

/** Never rejects. `known` is the request's `If-None-Match`. */
export async function answerScript(name: ScriptName, method: 'GET' | 'HEAD', known = ''): Promise<ScriptAnswer> {
  const loaded = await import('./script-texts.js').catch((error) => notLoaded.add(1, error));
  if (!loaded) return { status: 500, headers: { 'content-type': 'text/plain' }, body: NOT_LOADED };
  const { text, etag } = loaded.SCRIPTS[name];
  // The address stays the same after an upgrade, so a browser has to ask each time.
  const headers = { etag, 'cache-control': 'no-cache', 'access-control-allow-origin': '*' };
  // The header is a list, and a proxy that compresses puts `W/` before our tag.
  if (known === '*' || known.includes(etag)) return { status: 304, headers };
  return {
    status: 200,
    headers: {
      ...headers,
      'content-type': 'text/javascript; charset=utf-8',
      'content-length': `${Buffer.byteLength(text)}`,
      'x-content-type-options': 'nosniff',
    },
    body: method === 'GET' ? text : undefined,
  };
}
