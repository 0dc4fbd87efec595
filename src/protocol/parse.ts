import { type ServerFrame, VERSION } from './wire.js';

type Fields = Record<string, unknown>;

/** A `?` marks a field that may be absent. */
function fits(value: unknown, shape: Record<string, string>): value is Fields {
  if (typeof value !== 'object' || value === null) return false;
  for (const key in shape) {
    if (!Object.hasOwn(shape, key)) continue;
    const field = (value as Fields)[key];
    const type = shape[key] as string;
    if (field === undefined ? !type.endsWith('?') : !type.startsWith(typeof field)) return false;
  }
  return true;
}

const EVENTS = { epoch: 'string', from: 'number', status: 'string', hiddenScopes: 'number' };
const SNAPSHOT = { heartbeat: 'number', time: 'number' };
const PROGRESS = { done: 'number', total: 'number?', fraction: 'number?' };
const SCOPE = {
  id: 'string',
  name: 'string',
  status: 'string',
  startTime: 'number',
  duration: 'number?',
  traceId: 'string?',
  activity: 'string?',
};

/** Checks a frame from the server. It throws on a malformed one, and returns nothing for a type that it does not know. */
export function checkServerFrame(frame: unknown): ServerFrame | undefined {
  if (!fits(frame, { type: 'string' }) || frame.v !== VERSION) throw new Error('bad frame');
  if (frame.type === 'refused' && typeof frame.reason === 'string') return frame as ServerFrame;
  if (frame.type !== 'snapshot' && frame.type !== 'update') return undefined;
  const valid =
    fits(frame, EVENTS) &&
    (frame.type === 'update' ? Array.isArray(frame.removed) : fits(frame, SNAPSHOT)) &&
    (frame.messages as Fields[]).every(isMessage) &&
    (frame.scopes as Fields[]).every(
      (scope) => fits(scope, SCOPE) && (!('progress' in scope) || fits(scope.progress, PROGRESS)),
    );
  if (!valid) throw new Error('bad frame');
  return frame as ServerFrame;
}

// Spelt out, since it runs for every message.
function isMessage({ text, level, time }: Fields, index: number): boolean {
  const timed = typeof time === 'number' || (time === undefined && index > 0);
  return typeof text === 'string' && typeof level === 'string' && timed;
}
