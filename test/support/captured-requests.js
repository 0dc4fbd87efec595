import { expect } from 'vitest';
import { range } from './basics.js';

/** Checks what test/adapters/capture/requests.js prints. `run` runs it with some arguments. */
export async function expectCapturedRequests(run) {
  const [captured, plain] = await Promise.all(
    [[], ['plain']].map(async (args) => {
      const { code, stdout, stderr } = await run(args);
      expect(code, stderr).toBe(0);
      return JSON.parse(stdout);
    }),
  );
  for (const name of ['console', 'pino', 'winston']) expect(captured[name]).toEqual(plain[name]);
  expect(['console', 'pino', 'winston', 'ours'].map((name) => captured[name].length)).toEqual([800, 600, 400, 200]);
  expect(captured.heard).toHaveLength(1600);
  for (const user of range(200).map(String)) {
    const round = (part) => [
      { text: `console for ${user}`, source: 'console' },
      { text: `pino for ${user}`, source: 'pino', data: { part, card: '[Redacted]' } },
      { text: `winston for ${user}`, source: 'winston', data: { part, card: 'hidden' } },
    ];
    const last = [
      { text: `fastify for ${user}`, source: 'pino', data: { reqId: `/${user}` } },
      { text: `scopebus for ${user}` },
    ];
    expect(captured.heard.filter((message) => message.user === user)).toEqual(
      [...round('early'), ...round('late'), ...last].map((message) => ({ ...message, user, late: false })),
    );
  }
}
