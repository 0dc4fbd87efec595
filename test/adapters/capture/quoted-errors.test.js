import { Writable } from 'node:stream';
import pino from 'pino';
import { CurrentScope, collectSync, configure } from 'scopebus';
import { captureConsole, capturePino, captureWinston } from 'scopebus/capture';
import { expect, onTestFinished, test, vi } from 'vitest';
import winston from 'winston';
import { texts } from '../../support/basics.js';
import { startLive } from '../../support/live.js';

const { format } = winston;
const nowhere = () => new Writable({ write: (_chunk, _encoding, done) => done() });
const failure = (message = 'SECRET "table" is gone') => new RangeError(message);

function capturedConsole() {
  const spies = ['log', 'error', 'dir', 'table'].map((method) =>
    vi.spyOn(console, method).mockImplementation(() => {}),
  );
  const undo = captureConsole({ internal: false });
  onTestFinished(() => [undo(), spies.map((spy) => spy.mockRestore())]);
}

async function expectMasked(calls) {
  const { runs } = await startLive();
  const { id, done } = await runs.start({ name: 'job', expose: ['data'] }, () => {
    for (const call of calls) call();
  });
  await done;
  const { messages } = await runs.snapshot(id);
  expect(messages).toHaveLength(calls.length);
  expect(messages.filter((message) => /SECRET|quoted-errors/.test(JSON.stringify(message)))).toEqual([]);
  return texts(messages);
}

test('the console: a watcher reads no error, wherever in the arguments it stood', async () => {
  capturedConsole();
  const places = [
    (err) => ({ err }),
    (err) => err,
    (err) => [[{ deep: err }]],
    (err) => new Map([['err', err]]),
    (err) => new Set([err, failure('SECRET too')]),
    (err) => new Error('Outer', { cause: err }),
    (err) => ({ err, toString: () => `Result: ${err.message}` }),
    (err) => ({ err: Object.assign(err, { name: 'Odd', sql: 'SECRET query' }) }),
    (err) => ({ toJSON: () => ({ err }) }),
    (err) => ({
      get err() {
        return err;
      },
    }),
    (err) => ({ err: { name: err.name, message: err.message, stack: err.stack } }),
  ];
  const calls = places.flatMap((place) =>
    [undefined, '\x1b[31mSECRET\x1b[39m in colour', 'SECRET one\r\nSECRET two'].flatMap((message) => [
      ...['%o', '%O', '%j', '%s', 'Failed'].flatMap((text) => [
        () => console.error(text, place(failure(message))),
        () => console.error(`%s ${text}`, failure('First'), place(failure(message))),
      ]),
      () => console.dir(place(failure(message))),
      () => console.table([{ cell: place(failure(message)) }]),
    ]),
  );
  const shown = await expectMasked([...calls, () => console.error('Failed:', failure().stack)]);
  expect([shown[0], shown.at(-1)]).toEqual(['{"err":"An error occurred"}', 'Failed: An error occurred']);
});

test.for([{}, { nestedKey: 'payload' }])('pino with %j: the same', async (options) => {
  const logger = pino(options, nowhere());
  onTestFinished(capturePino(logger, { internal: false }));
  const error = failure();
  await expectMasked([
    () => logger.error(error),
    () => logger.error({ err: error }),
    () => logger.error({ error }, error.message),
    () => logger.error('Failed: %s', error),
    () => logger.error({ err: failure('First') }, 'Failed: %s', error),
    () => logger.error(error.stack),
  ]);
});

test.for(['json', 'simple', 'cli', 'logstash', 'prettyPrint'])('winston with %s: the same', async (last) => {
  const firsts = [[], [format.errors()], [format.errors({ stack: true }), format.metadata({ key: 'meta' })]];
  const calls = firsts.flatMap((first) => {
    const logger = winston.createLogger({
      format: format.combine(format.splat(), ...first, format[last]()),
      transports: [new winston.transports.Stream({ stream: nowhere() })],
    });
    onTestFinished(captureWinston(logger, { internal: false }));
    return [
      () => logger.error(failure()),
      () => logger.error('Failed', failure()),
      () => logger.error('Failed', { err: failure() }),
      () => logger.error('Failed: %s', failure()),
      () => logger.error('Failed: %o', { err: failure() }),
    ];
  });
  await expectMasked(calls);
});

test('a pushed error with terminal codes is masked in the clean text', async () => {
  await expectMasked([() => CurrentScope.error(failure('\x1b[1mSECRET\x1b[22m is bold'))]);
});

test('a table is redacted, and a value that cannot be read costs only its own place', () => {
  capturedConsole();
  configure({ redact: ['password'] });
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const { messages } = collectSync(() => {
    console.table([{ user: 'ada', password: 'SECRET' }]);
    console.log('%s and %s and %d', { toString: () => null.x }, proxy, 7);
  });
  expect(texts(messages)).toEqual([
    expect.stringMatching(/'ada' +│ '\[redacted\]'/),
    '[unreadable] and [unreadable] and 7',
  ]);
});
