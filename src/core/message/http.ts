// Summaries of requests and responses. They name what to keep, so what a library adds stays out.
import { hideInAddresses } from './credentials.js';
import { type Fields, fromPairs, Guarded, has, isObject, isPlain, tagOf } from './shapes.js';

const HEADERS_ROOM = 4096;
const REPLY_ROOM = 1024;
/** The longest reply that is parsed, so that its keys can be redacted. */
const MAX_PARSED = 262_144;
const REPLY_KEYS = ['data', 'body', 'text'];
const REQUEST_KEYS = ['method', 'url', 'uri', 'path', 'body', 'json', 'data', 'auth'];

/** The summary of a request or a response, or undefined for anything else. */
export function summariseHttp(value: Fields, inError: boolean): Fields | undefined {
  const plain = isPlain(value);
  if (!plain) {
    // Frameworks keep the platform's object under `raw`.
    const summary = ofPlatform(value) ?? (isObject(value.raw) ? ofPlatform(value.raw) : undefined);
    if (summary) return summary;
  }
  if (!isObject(value.headers) || Array.isArray(value.headers)) return undefined;
  // An object that was thrown in place of an error, or the copy of an error.
  if (typeof value.message === 'string' && Object.hasOwn(value, 'message')) return undefined;
  // What follows has only the look of HTTP. It takes a second sign, so that a user's record keeps its fields.
  const made = inError || !Object.hasOwn(value, 'headers');
  const addressed = typeof value.method === 'string' && (value.url ?? value.baseURL) !== undefined;
  if (typeof (value.status ?? value.statusCode) === 'number') {
    const sent = [value.request, value.req, value.body].some(
      (part) => isObject(part) && !isPlain(part) && !Array.isArray(part),
    );
    return made || sent ? response(value, value.headers) : undefined;
  }
  const isRequest = inError
    ? REQUEST_KEYS.some((key) => value[key] !== undefined)
    : addressed && (made || Object.values(value).some((field) => typeof field === 'function'));
  return isRequest ? request(value, addressOf(value), value.headers) : undefined;
}

function ofPlatform(value: Fields): Fields | undefined {
  const tag = tagOf(value);
  if (tag === 'Request') return request(value, value.url, value.headers);
  if (tag === 'Response') return { ...response(value, value.headers), ok: value.ok, redirected: value.redirected };
  if (Array.isArray(value.rawHeaders)) {
    if (typeof value.statusCode === 'number') return response(value, value.headers);
    const remoteAddress = (value.socket as Fields | undefined)?.remoteAddress;
    return { ...request(value, value.originalUrl ?? value.url, value.headers), remoteAddress };
  }
  if (!has(value, 'getHeaders') || !has(value, 'setHeader')) return undefined;
  const headers = (value.getHeaders as () => unknown)();
  if (typeof value.statusCode === 'number') return response(value, headers);
  return request(value, addressOf(value, (headers as Fields | undefined)?.host), headers);
}

function request({ method }: Fields, url: unknown, headers: unknown): Fields {
  return {
    method: typeof method === 'string' ? method.toUpperCase() : undefined,
    url: cleanAddress(url),
    headers: guardHeaders(headers),
  };
}

function response(value: Fields, headers: unknown): Fields {
  const summary: Fields = {
    status: typeof value.status === 'number' ? value.status : value.statusCode,
    statusCode: value.statusCode,
    statusText: value.statusText ?? value.statusMessage,
    method: [value, value.req, value.request].map((part) => (part as Fields | undefined)?.method).find(Boolean),
    url: cleanAddress(value.url || (isObject(value.config) ? addressOf(value.config) : undefined)),
    headers: guardHeaders(headers),
  };
  // Only a reply that has been read already: the app may still want the stream.
  const key = REPLY_KEYS.find((name) => Object.hasOwn(value, name) && value[name] !== undefined);
  if (key) summary[key] = new Guarded(readReply(value[key]), REPLY_ROOM);
  return summary;
}

/** An error with a status may carry the reply itself, or the body of a request that could not be parsed. */
export function guardErrorField(error: Fields, key: string): unknown {
  const value = error[key];
  const isBody = key === 'body' || key === 'responseBody' || ((key === 'data' || key === 'text') && 'headers' in error);
  if (!isBody || value === undefined || typeof (error.status ?? error.statusCode) !== 'number') return value;
  return new Guarded(readReply(value), REPLY_ROOM);
}

function readReply(reply: unknown): unknown {
  if (typeof reply !== 'string' || !/^\s*[[{]/.test(reply)) return reply;
  if (reply.length > MAX_PARSED) return `[truncated ${reply.length} characters]`;
  try {
    return JSON.parse(reply);
  } catch {
    // Its keys cannot be redacted.
    return /^\s*\[?\s*\{/.test(reply) ? `[broken JSON: ${reply.length} characters]` : reply;
  }
}

function addressOf(value: Fields, authority?: unknown): unknown {
  const { baseURL, protocol, path } = value;
  const url = value.url ?? value.uri;
  if (url === undefined) {
    const host = authority ?? value.host ?? value.hostname;
    return baseURL ?? (typeof host === 'string' ? `${protocol ?? ''}//${host}${path ?? ''}` : path);
  }
  if (typeof baseURL !== 'string' || typeof url !== 'string' || /^[a-z][\w+.-]*:\/\//i.test(url)) return url;
  return `${baseURL.replace(/\/$/, '')}/${url.replace(/^\//, '')}`;
}

function cleanAddress(url: unknown): string | undefined {
  const text = isObject(url) ? url.href : url;
  return typeof text === 'string' && text !== '' ? hideInAddresses(text) : undefined;
}

export function guardHeaders(headers: unknown): Guarded | undefined {
  if (!isObject(headers)) return undefined;
  const pairs = !Array.isArray(headers) && Symbol.iterator in headers;
  return new Guarded(pairs ? fromPairs(headers as Iterable<[unknown, unknown]>) : headers, HEADERS_ROOM);
}
