// What no real client brings about on demand. The SDKs themselves are in test/stacks/mcp.
import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { CurrentScope, collect, runScope } from 'scopebus';
import { captureConsole } from 'scopebus/capture';
import { scopedTool } from 'scopebus/mcp';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { countOf } from '../../support/problems.js';

let clock = 0;
beforeEach(() => void vi.spyOn(performance, 'now').mockImplementation(() => clock));
afterEach(() => void vi.restoreAllMocks());

function clientThat(answers = () => {}) {
  const sent = [];
  const controller = new AbortController();
  const sendNotification = ({ params: { progressToken: _, ...params } }) => {
    sent.push(params);
    return answers();
  };
  return { sent, controller, context: { signal: controller.signal, _meta: { progressToken: 1 }, sendNotification } };
}

/** Only the clock is faked. It is moved on first, so that the notification is due at once. */
async function report(...args) {
  clock += 250;
  CurrentScope.progress(...args);
  await sleep(1);
}

test('bad arguments throw at once', () => {
  expect(() => scopedTool('import')).toThrow(/scopedTool: handler/);
  expect(() => scopedTool(() => {}, { levle: 'info' })).toThrow(/scopedTool: .*levle/);
  expect(() => scopedTool(() => {}, { total: -1 })).toThrow(/scopedTool: total/);
});

test('a test can call a tool with only its input', async () => {
  const tool = scopedTool((input) => {
    CurrentScope.info('Called');
    return input;
  });
  const { value, messages } = await collect(() => tool({ signal: 'SIGTERM' }));
  expect(value).toEqual({ signal: 'SIGTERM' });
  expect(messages).toMatchObject([{ text: 'Called', scope: { name: 'tool' } }]);
});

test("a call that starts in another's context does not reach the other's client", async () => {
  const [outer, inner] = [clientThat(), clientThat()];
  await scopedTool(() =>
    scopedTool(() => {
      CurrentScope.info('Mine');
      return report(1);
    })(inner.context),
  )(outer.context);
  expect([outer.sent, inner.sent]).toEqual([[], [{ progress: 1, message: 'Mine' }]]);
});

test('synchronous work sends its latest state after 250 ms', async () => {
  const times = [];
  const client = clientThat(() => times.push(performance.now()));
  await scopedTool(() => {
    for (let done = 1; done <= 80; done++) {
      CurrentScope.progress(done);
      clock += 10;
    }
  })(client.context);
  expect(times.map((time) => time - times[0])).toEqual([0, 260, 520]);
  expect(client.sent.map(({ progress }) => progress)).toEqual([26, 52, 78]);
});

test("a step's own progress is not the call's, and a total below the number is left out", async () => {
  const client = clientThat();
  await scopedTool(async () => {
    await runScope('step', () => report(99, 100));
    await report(50, 100);
    await report(1, 10);
  })(client.context);
  expect(client.sent).toStrictEqual([{ progress: 50, total: 100 }, { progress: 50.000001 }]);
});

test('either signal cancels a call, also one that has aborted already, and no listener stays', async () => {
  const [early, other] = [clientThat(), clientThat()];
  const shutdown = new AbortController();
  early.controller.abort('Too late');
  const tool = scopedTool(
    async () => {
      await report(1);
      shutdown.abort('Shutting down');
      return CurrentScope.signal.reason;
    },
    { signal: shutdown.signal },
  );
  expect([await tool(early.context), await tool(other.context)]).toEqual(['Too late', 'Shutting down']);
  expect(early.sent).toEqual([]);
  for (const signal of [other.context.signal, shutdown.signal]) expect(getEventListeners(signal, 'abort')).toEqual([]);
});

test('a transport that fails is reported once, and the tool carries on', async () => {
  const client = clientThat(() => Promise.reject(new Error('Not connected')));
  const tool = scopedTool(async () => {
    for (let done = 1; done <= 8; done++) await report(done);
    return 'result';
  });
  expect(await tool(client.context)).toBe('result');
  expect([client.sent.length, countOf('sink-failed')]).toEqual([8, 1]);
});

test('a client that does not read is sent 100, and the latest once it reads again', async () => {
  let read;
  const reading = new Promise((resolve) => {
    read = resolve;
  });
  const client = clientThat(() => reading);
  await scopedTool(async () => {
    for (let done = 1; done <= 150; done++) await report(done);
    expect(client.sent).toHaveLength(100);
    read();
    await sleep(300);
  })(client.context);
  expect(client.sent.slice(100)).toEqual([{ progress: 150 }]);
});

test('a client does not stand in for a log, so a captured line is still printed', async () => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  const restore = captureConsole({ replace: true });
  await scopedTool(() => console.error('For the log'))(clientThat().context);
  restore();
  expect(printed.mock.calls).toEqual([['For the log']]);
});
