import { Writable } from 'node:stream';
import Fastify from 'fastify';
import pino from 'pino';
import { CurrentScope, collect, collectSync, configure, flush, runScope, runScopeSync } from 'scopebus';
import { assertMessage } from 'scopebus/assert';
import { captureConsole, capturePino, captureWinston } from 'scopebus/capture';
import { loggerSink } from 'scopebus/logger';
import { terminalSink } from 'scopebus/terminal';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import winston from 'winston';
import { parseLines, texts, tick } from '../../support/basics.js';
import { expectCapturedRequests } from '../../support/captured-requests.js';
import { start } from '../../support/child.js';
import { startLive } from '../../support/live.js';
import { problems } from '../../support/problems.js';

const { format } = winston;

function output() {
  const lines = [];
  return { lines, stream: new Writable({ write: (chunk, _, done) => done(void lines.push(String(chunk))) }) };
}

function undoing(undo) {
  onTestFinished(undo);
  return undo;
}

const LOGGERS = {
  console() {
    const lines = [];
    const spies = ['log', 'info', 'warn', 'error', 'debug'].map((method) =>
      vi.spyOn(console, method).mockImplementation((text) => lines.push(text)),
    );
    onTestFinished(() => spies.map((spy) => spy.mockRestore()));
    return { lines, logger: console, capture: (options) => undoing(captureConsole(options)) };
  },
  pino(options = {}) {
    const { lines, stream } = output();
    const logger = pino(options, stream);
    return { lines, logger, capture: (given) => undoing(capturePino(logger, given)) };
  },
  winston(options) {
    const { lines, stream } = output();
    const logger = winston.createLogger({ transports: [new winston.transports.Stream({ stream })], ...options });
    return { lines, logger, capture: (given) => undoing(captureWinston(logger, given)) };
  },
};

const heard = (fn) => collectSync(fn).messages;

test('200 concurrent requests: no line in the wrong scope, none twice, and each output as without us', () =>
  expectCapturedRequests((args) => start(process.execPath, ['test/adapters/capture/requests.js', ...args]).ended));

describe.for(Object.keys(LOGGERS))('%s', (source) => {
  test('a call in a scope is an internal message, which our logger and terminal skip; outside, nothing changes', async () => {
    const { logger, lines, capture } = LOGGERS[source]();
    const [ours, terminal] = [output(), output()];
    const root = [];
    configure({
      sinks: [
        loggerSink({ destination: ours.stream }),
        terminalSink({ stream: terminal.stream }),
        (message) => root.push(message),
      ],
    });
    capture();
    logger.warn('outside');
    await runScope('job', () => logger.warn('inside'));
    await Promise.all([flush(), tick()]);
    expect(root).toMatchObject([
      { level: 'warn', text: 'inside', source, internal: true, printed: true, scope: { name: 'job' } },
    ]);
    expect([lines.length, ours.lines, terminal.lines.join()]).toEqual([2, [], expect.not.stringContaining('inside')]);
  });

  test('with replace, it goes to the sinks alone, unless no log would get it', async () => {
    const { logger, lines, capture } = LOGGERS[source]();
    const { runs } = await startLive();
    const ours = output();
    capture({ replace: true, internal: false });
    await runScope({ sinks: [loggerSink({ destination: ours.stream })] }, () => logger.info('replaced'));
    await runScope('no sinks', () => logger.info('kept'));
    const { id, done } = await runs.start('only a run', () => logger.info('kept and watched'));
    await Promise.all([done, tick()]);
    expect(parseLines(ours.lines.join(''))).toMatchObject([{ msg: 'replaced', source }]);
    expect([lines.length, lines.join().includes('replaced'), texts((await runs.snapshot(id)).messages)]).toEqual([
      2,
      false,
      ['kept and watched'],
    ]);
  });

  test.for([
    [0, 1],
    [1, 0],
  ])('captured twice, a line comes once, and undoing %i then %i restores the logger', async ([first, second]) => {
    const { logger, lines, capture } = LOGGERS[source]();
    const methods = () =>
      Reflect.ownKeys(logger)
        .map((key) => logger[key])
        .filter((value) => typeof value === 'function');
    const before = methods();
    const undos = [capture(), capture()];
    const count = () => heard(() => logger.info('once')).length;
    expect([count(), undos[first]() ?? count(), undos[first]() ?? count(), undos[second]() ?? count()]).toEqual([
      1, 1, 1, 0,
    ]);
    await tick();
    expect([lines.length, methods()]).toEqual([4, before]);
  });

  test('a sink that writes through it makes no loop', async () => {
    const { logger, lines, capture } = LOGGERS[source]();
    capture();
    const sinks = [
      async ({ text }) => {
        logger.info(`now ${text}`);
        await tick();
        logger.info(`later ${text}`);
      },
    ];
    const { messages } = await collect(() => runScope({ sinks }, () => CurrentScope.info('pushed')));
    await tick();
    expect([texts(messages), lines.length, problems]).toEqual([['pushed'], 2, []]);
  });

  test('a captured error lets out the lines that were held, and counts in the summary', async () => {
    const { logger, capture } = LOGGERS[source]();
    const ours = output();
    capture();
    await runScope(
      { sinks: [loggerSink({ destination: ours.stream, hold: 'error', summary: true })] },
      () => CurrentScope.debug('detail') ?? logger.error('Broken'),
    );
    expect(parseLines(ours.lines.join(''))).toMatchObject([
      { msg: 'detail' },
      { data: { counts: { debug: 1, error: 1 } } },
    ]);
  });
});

describe('the console', () => {
  test('objects become data, which is redacted, and placeholders are filled', () => {
    LOGGERS.console().capture();
    configure({ redact: ['password'] });
    const user = { id: 7, password: 'SECRET' };
    const messages = heard(() => {
      console.log('\x1b[31mUser\x1b[39m', 7, user);
      console.debug('%s has %d%% of %o%c', 'Ada', '50', user, 'color: red', true);
      console.error('Save failed:', new RangeError('Too long'), user, [1]);
      console.error(new Error('Alone'));
      console.log('100%s');
    });
    const shown = { id: 7, password: '[redacted]' };
    expect(messages).toMatchObject([
      { level: 'info', text: 'User 7', data: shown },
      { level: 'debug', text: `Ada has 50% of ${JSON.stringify(shown)} true` },
      { level: 'error', text: 'Save failed:', error: { name: 'RangeError' }, data: [shown, [1]] },
      { text: 'Alone', error: { message: 'Alone' } },
      { text: '100%s' },
    ]);
  });

  test("a test's spy works under the capture and over it", () => {
    const { capture } = LOGGERS.console();
    const undo = capture();
    runScopeSync('job', () => console.warn('under'));
    expect(console.warn).toHaveBeenCalledWith('under');
    const wrapper = console.info;
    const covering = (...args) => wrapper(...args);
    console.info = covering;
    expect(texts(heard(() => console.info('over')))).toEqual(['over']);
    undo();
    expect([console.info, heard(() => console.info('undone'))]).toEqual([covering, []]);
  });
});

describe('pino', () => {
  test('its serializers, redaction, keys, hooks and levels apply first', () => {
    const { logger, capture } = LOGGERS.pino({
      messageKey: 'message',
      errorKey: 'error',
      customLevels: { audit: 45 },
      redact: { paths: ['*.token'], remove: true },
      serializers: { user: ({ id }) => ({ id }), error: pino.stdSerializers.err },
      hooks: { streamWrite: (line) => line.replaceAll('4111', '****') },
    });
    capture();
    const messages = heard(() => {
      logger.debug('below its level');
      logger.child({ shop: { token: 'SECRET' } }).audit({ user: { id: 7, password: 'SECRET' } }, 'Card %d', 4111);
      logger.fatal(Object.assign(new RangeError('Too long'), { token: 'SECRET' }));
    });
    expect(messages).toMatchObject([
      { level: 'warn', text: 'Card ****', data: { shop: {}, user: { id: 7 } } },
      { level: 'fatal', text: 'Too long', error: { name: 'RangeError' } },
    ]);
    expect(JSON.stringify(messages)).not.toMatch(/SECRET|hostname/);
  });

  test('a serialized request keeps no secret in its address', () => {
    const { logger, capture } = LOGGERS.pino();
    capture();
    const messages = heard(() =>
      logger.info({ req: { url: '/orders?token=SECRET&page=2' } }, 'GET /orders?token=SECRET'),
    );
    assertMessage(messages, {
      source: 'pino',
      text: 'token=[redacted]',
      data: { req: { url: '/orders?token=[redacted]&page=2' } },
    });
    expect(JSON.stringify(messages)).not.toContain('SECRET');
  });

  test('a multistream still sorts by level', () => {
    const [all, errors] = [output(), output()];
    const logger = pino({}, pino.multistream([{ stream: all.stream }, { level: 'error', stream: errors.stream }]));
    undoing(capturePino(logger));
    expect([heard(() => [logger.info('a'), logger.error('b')]).length, all.lines.length, errors.lines.length]).toEqual([
      2, 2, 1,
    ]);
  });

  test.for([{}, { hold: 'end' }, { hold: 'end', immediate: true }])(
    'loggerSink can write through a captured logger, with %j',
    async (options) => {
      for (const replace of [false, true]) {
        const { logger, lines, capture } = LOGGERS.pino();
        capture({ replace });
        const { messages } = await collect(() =>
          runScope(
            { sinks: [loggerSink({ logger, ...options })] },
            () => logger.info('old') ?? CurrentScope.info('new'),
          ),
        );
        expect([texts(messages), parseLines(lines.join('')).map(({ msg }) => msg), problems]).toEqual([
          ['old', 'new'],
          ['old', 'new'],
          [],
        ]);
      }
    },
  );

  test("Fastify's disabled logger is accepted, and anything else refused", () => {
    expect(capturePino(Fastify().log)()).toBeUndefined();
    expect(() => capturePino(console)).toThrow(/logger must be a pino logger/);
    expect(() => captureWinston(pino())).toThrow(/a logger of winston 3/);
    expect(() => captureConsole({ replce: true })).toThrow(/unknown option "replce"/);
  });
});

describe('winston', () => {
  test.for([
    ['a replacer', format.json({ replacer: (key, value) => (key === 'card' ? undefined : value) })],
    [
      'a template that leaves it out',
      format.combine(
        format.colorize({ all: true }),
        format.printf(({ message, sku }) => `${message} ${sku}`),
      ),
    ],
    [
      'a change to the finished text',
      format.combine(
        format.simple(),
        format((info) =>
          Object.assign(info, { [Symbol.for('message')]: info[Symbol.for('message')].replace('SECRET', '') }),
        )(),
      ),
    ],
  ])('a field that %s hides stays hidden', ([, chosen]) => {
    const { logger, capture } = LOGGERS.winston({ format: chosen });
    capture();
    expect(
      heard(() => logger.info('Paid', { sku: 'A-1', card: 'SECRET' })).map(({ text, data }) => [text, data]),
    ).toEqual([['Paid', { sku: 'A-1' }]]);
  });

  test('what a format or the level drops is not captured, each format runs once, and errors are errors', () => {
    let runs = 0;
    const { logger, capture } = LOGGERS.winston({
      level: 'http',
      format: format.combine(
        format.errors({ stack: true }),
        format((info) => ++runs && !info.private && info)(),
        format.json(),
      ),
    });
    capture();
    const messages = heard(() => {
      logger.info('dropped', { private: true });
      logger.debug('below its level');
      logger.http('GET /');
      logger.error(new RangeError('Too long'));
    });
    expect([runs, messages]).toMatchObject([
      4,
      [
        { level: 'debug', text: 'GET /' },
        { level: 'error', error: { name: 'RangeError', message: 'Too long' } },
      ],
    ]);
  });

  test('an error is found under metadata too', () => {
    const { logger, capture } = LOGGERS.winston({
      format: format.combine(format.errors({ stack: true }), format.metadata(), format.json()),
    });
    capture();
    expect(heard(() => logger.error(new RangeError('Too long')))).toMatchObject([{ error: { name: 'RangeError' } }]);
  });

  test('a format that throws does so as it did', () => {
    const { logger, capture } = LOGGERS.winston({ format: format(() => null.x)() });
    capture();
    expect(() => runScopeSync('job', () => logger.info('x'))).toThrow(TypeError);
  });
});
