import { settlesWithin } from '../../../../src/core/for-sinks.js';
import { WATCHES_PER_CONNECTION } from '../../../../src/protocol/wire.js';
import type { Limits } from '../../limits.js';

/** Room for a watch and a cancel, with a token and a cursor. */
const BYTES_PER_WATCH = 512;

export interface Refusal {
  readonly status: number;
  readonly text: string;
}

export async function readBody(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  limits: Limits,
): Promise<string | Refusal> {
  const max = limits.frameBytes + WATCHES_PER_CONNECTION * BYTES_PER_WATCH;
  const reading = (async (): Promise<string | Refusal> => {
    const parts: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > max) return { status: 413, text: `The request is over ${max} bytes` };
      parts.push(chunk);
    }
    return Buffer.concat(parts).toString();
  })().catch(() => ({ status: 400, text: 'The request could not be read' }));
  return (await settlesWithin(limits.authTimeout, reading)) ? reading : { status: 408, text: 'No token came in time' };
}
