import { createParser } from 'eventsource-parser';
import { BROKEN, type Endpoint, type Leg, type LegListener } from './member.js';

/** The code for a response that came to its end. */
export const RESPONSE_ENDED = 0;

export function openSocket({ address, Socket }: Endpoint, first: () => string, listener: LegListener): Leg {
  const socket = new (Socket as typeof WebSocket)(address);
  socket.onopen = () => socket.send(first());
  socket.onmessage = ({ data }) => listener.receive(data);
  // A close event follows, but `ws` throws if an error has no listener.
  socket.onerror = () => {};
  socket.onclose = ({ code, reason }) => listener.end(reason, code);
  return {
    send: (text) => socket.send(text),
    close() {
      socket.onopen = socket.onmessage = socket.onclose = null;
      // With `ws`, closing a dead connection politely would keep the process alive for 30 seconds.
      (socket as { terminate?(): void }).terminate?.();
      socket.close();
    },
  };
}

/** A POST, because `EventSource` could carry a token only in its address. Plain text needs no preflight. */
export function openStream({ address, credentials }: Endpoint, body: string, listener: LegListener): Leg {
  const controller = new AbortController();
  const { signal } = controller;

  async function read(): Promise<[reason: string, code: number]> {
    const response = await fetch(address.replace('ws', 'http'), {
      method: 'POST',
      body,
      signal,
      ...(credentials && { credentials }),
    });
    if (!response.body || !response.headers.get('content-type')?.startsWith('text/event-stream'))
      return [`HTTP ${response.status}`, BROKEN];
    const parser = createParser({ onEvent: ({ data }) => signal.aborted || listener.receive(data) });
    const reader = response.body.getReader();
    const decoder = new TextDecoder();
    for (let part = await reader.read(); !part.done; part = await reader.read())
      parser.feed(decoder.decode(part.value, { stream: true }));
    return ['', RESPONSE_ENDED];
  }

  void read()
    .catch((): [string, number] => ['', BROKEN])
    .then(([reason, code]) => signal.aborted || listener.end(reason, code));
  return { close: () => controller.abort() };
}
