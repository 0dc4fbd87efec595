import { once } from 'node:events';
import { request } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { createParser } from 'eventsource-parser';
import { onTestFinished } from 'vitest';
import { gate } from './basics.js';
import { rawClient, startLive, watch } from './live.js';

/** `rawClient` for HTTP. A string is sent as the whole body. */
export async function rawStream(url, first, { origin } = {}) {
  const body = typeof first === 'string' ? first : JSON.stringify({ v: 1, type: 'watch', ...first });
  const asking = request(url.replace('ws', 'http'), {
    method: 'POST',
    agent: false,
    headers: origin ? { origin } : {},
  });
  onTestFinished(() => void asking.destroy());
  const [response] = await once(asking.end(body), 'response');
  const frames = [];
  const closed = gate();
  const onEvent = ({ data }) => {
    if (!data.startsWith('{"v":1,"type":"close","code"')) return frames.push(data);
    const { code, reason } = JSON.parse(data);
    closed.open({ code, reason });
  };
  response.setEncoding('utf8').on('data', createParser({ onEvent }).feed);
  response.on('error', () => {}).on('close', () => closed.open({ code: 1006, reason: '' }));
  return { ws: response, response, frames, closed };
}

function helpersFor(name, transport, mount) {
  const watchOver = (url, token, options) => watch(url, token, { transport, ...options });
  return {
    name,
    transport,
    watch: watchOver,
    rawClient: transport === 'http' ? rawStream : rawClient,
    async startLive(options) {
      const live = await startLive(options);
      mount?.(live);
      return { ...live, watch: (token, watchOptions) => watchOver(live.url, token, watchOptions) };
    },
  };
}

/** The helpers of live.js for each way to serve watchers. */
export const TRANSPORTS = [
  helpersFor('WebSocket', 'websocket'),
  helpersFor('runs.middleware', 'http', ({ server, runs }) => server.on('request', runs.middleware)),
  helpersFor('runs.fetch', 'http', ({ server, runs }) =>
    server.on('request', getRequestListener(runs.fetch, { overrideGlobalObjects: false })),
  ),
];
