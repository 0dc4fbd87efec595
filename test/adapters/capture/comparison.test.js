// Generated calls go to the real loggers, and each message is compared with what the logger wrote.
import { Console } from 'node:console';
import { hostname } from 'node:os';
import { Writable } from 'node:stream';
import { stripVTControlCharacters as strip } from 'node:util';
import fc from 'fast-check';
import pino from 'pino';
import { collectSync } from 'scopebus';
import { captureConsole, capturePino, captureWinston } from 'scopebus/capture';
import { expect, onTestFinished, test, vi } from 'vitest';
import winston from 'winston';

const { format } = winston;
const { constantFrom: oneOf, record, oneof, array } = fc;
const holds = (numRuns, ...parts) => fc.assert(fc.property(...parts), { seed: 20_261, numRuns });
const heard = (fn) => collectSync(fn).messages;

function output() {
  const lines = [];
  return { lines, stream: new Writable({ write: (chunk, _, done) => done(void lines.push(String(chunk))) }) };
}

const word = oneOf(
  'Saved',
  'two words',
  'é日本😀',
  'it\'s "so"',
  'C:\\temp',
  'one\ntwo',
  '1.5s',
  '12345678901234567891',
);
const big = oneOf(9007199254740993n, -123456789012345678901n);
const leaf = oneof(word, fc.integer(), fc.boolean(), oneOf(null, 0.1234567890123456, 1e21), big);
const value = oneof(leaf, array(leaf, { maxLength: 2 }), record({ inner: leaf }, { noNullPrototype: true }));
const fieldsNamed = (...keys) => fc.dictionary(oneOf(...keys), value, { maxKeys: 3, noNullPrototype: true });
const parseExactly = (line) => JSON.parse(line.replace(/(?<!")(?:9007199254740993|-123456789012345678901)/g, '"$&"'));
const asJson = (data) => JSON.parse(JSON.stringify(data, (_, part) => (typeof part === 'bigint' ? `${part}` : part)));

function realConsole() {
  const { lines, stream } = output();
  vi.stubGlobal('console', new Console({ stdout: stream, colorMode: false }));
  const undo = captureConsole();
  onTestFinished(() => [undo(), vi.unstubAllGlobals()]);
  return lines;
}

test('the console: the text is what Node prints', () => {
  const lines = realConsole();
  class Money {
    toString() {
      return '5 EUR';
    }
  }
  const primitive = oneof(leaf, fc.double(), oneOf(undefined, -0, '', '0x1f', Symbol('tag')));
  const object = oneOf(new Money(), { toString: () => 'own' }, new Date(0));
  const piece = oneof(
    fc.tuple(oneOf('%s', '%d', '%i', '%f', '%o', '%O', '%c'), primitive),
    fc.tuple(oneOf('%s', '%d', '%i', '%f'), object),
    fc.tuple(oneOf('%j'), fc.jsonValue({ maxDepth: 1 })),
    fc.tuple(oneOf('%%', '%x', ' rows ', '\x1b[32mok\x1b[0m')),
  );
  const method = oneOf('log', 'info', 'warn', 'error', 'debug', 'dirxml');
  holds(500, method, array(piece, { maxLength: 4 }), array(primitive, { maxLength: 2 }), (name, pieces, rest) => {
    const args = [pieces.map(([text]) => text).join(''), ...pieces.flatMap(([, ...given]) => given), ...rest];
    const messages = heard(() => console[name](...args));
    expect(messages.map(({ text }) => `${text}\n`)).toEqual(lines.splice(0).map(strip));
  });
});

test('the console: each of its other methods gives one message', () => {
  const lines = realConsole();
  const calls = [
    () => console.table([{ name: 'Ada', rows: 3 }, { name: 'Grace' }]),
    () => console.table({ a: { x: 1, y: 2 } }, ['y']),
    () => console.table('no table'),
    () => console.assert(false, 'Only %d', 3),
    () => console.count('rows'),
    () => console.time('job') ?? console.timeEnd('job'),
    () => console.dir(7),
    () => console.group('Import') ?? console.groupEnd(),
  ];
  for (const call of calls) expect(heard(call).map(({ text }) => `${text}\n`)).toEqual(lines.splice(0));
});

test('pino: the message has the text, the error and each field of the call, as the line has them', () => {
  const options = record(
    {
      base: oneOf(null, { app: 'shop' }),
      name: oneOf('api'),
      timestamp: oneOf(false, ...Object.values(pino.stdTimeFunctions)),
      messageKey: oneOf('message'),
      errorKey: oneOf('error'),
      nestedKey: oneOf('payload'),
      msgPrefix: oneOf('[api] '),
      crlf: oneOf(true),
      safe: oneOf(false),
      depthLimit: oneOf(4),
      edgeLimit: oneOf(50),
      mixin: oneOf(() => ({ mixed: 1 })),
      mixinMergeStrategy: oneOf((given, mixed) => ({ ...mixed, ...given })),
      redact: oneOf(['card'], { paths: ['card'], remove: true }, { paths: ['card'], censor: '*' }),
      serializers: oneOf({ err: pino.stdSerializers.errWithCause }, { user: () => 'someone' }),
      formatters: oneOf({ level: (level) => ({ level }) }, { log: (given) => ({ ...given, added: true }) }),
      hooks: oneOf(
        { streamWrite: (line) => line.replace('Saved', 'Kept') },
        {
          logMethod(args, method) {
            method.apply(this, args);
          },
        },
      ),
      customLevels: oneOf({ audit: 35 }, { warn: 95, error: 96 }),
    },
    { requiredKeys: [] },
  );
  const fields = fieldsNamed('order', 'card', 'user', 'hostname', 'pid', 'time', 'level');
  const level = oneOf('info', 'warn', 'error', 'fatal');
  holds(400, options, level, fields, word, fc.boolean(), fc.boolean(), (chosen, method, given, text, fails, child) => {
    const { lines, stream } = output();
    const root = pino({ ...chosen }, stream);
    const { messageKey = 'msg', errorKey = 'err', nestedKey } = chosen;
    const undo = capturePino(root);
    const logger = child ? root.child({ hostname: 'db-1' }) : root;
    const messages = heard(() =>
      logger[method]({ ...given, ...(fails && { [errorKey]: new RangeError('Far') }) }, text),
    );
    undo();

    const { [messageKey]: written, ...data } = parseExactly(lines[0]);
    for (const key of ['level', 'time', 'pid']) if (nestedKey || !(key in given)) delete data[key];
    if (data.hostname === hostname()) delete data.hostname;
    const own = nestedKey ? (data[nestedKey] ?? {}) : data;
    const error = own[errorKey];
    delete own[errorKey];
    if (Object.keys(own).length === 0) delete data[nestedKey];
    expect(messages).toMatchObject([{ level: method, text: written }]);
    expect(messages[0].data ?? {}).toEqual(data);
    expect(messages[0].error).toEqual(fails ? { name: 'RangeError', message: 'Far', stack: error.stack } : undefined);
  });
});

test("pino: levels of the app's own count by their names, in whichever order", () => {
  const customLevels = { error: 1, info: 2 };
  const options = { customLevels, useOnlyCustomLevels: true, levelComparison: 'DESC' };
  const logger = pino(options, output().stream);
  onTestFinished(capturePino(logger));
  expect(heard(() => [logger.error('a'), logger.info('b')])).toMatchObject([{ level: 'error' }, { level: 'info' }]);
});

const STEPS = {
  align: [undefined],
  colorize: [undefined, { all: true }, { message: true }],
  errors: [undefined, { stack: true, cause: true }],
  label: [{ label: 'api' }, { label: 'api', message: true }],
  metadata: [undefined, { key: 'meta' }, { fillWith: ['order'] }, { fillExcept: ['level', 'message', 'user'] }],
  ms: [undefined],
  padLevels: [undefined],
  splat: [undefined],
  timestamp: [undefined, { format: 'YYYY', alias: 'year' }],
  uncolorize: [undefined],
};
const ENDINGS = {
  json: [undefined, { space: 2 }, { deterministic: false }],
  logstash: [undefined],
  simple: [undefined],
  prettyPrint: [undefined, { colorize: true, depth: 5 }],
  cli: [{ levels: winston.config.npm.levels }],
  printf: [({ level, message }) => `${level} ${message}`],
};
const choice = (table) => oneOf(...Object.entries(table).flatMap(([name, all]) => all.map((given) => [name, given])));
const leavesOf = (data) => (typeof data === 'object' && data !== null ? Object.values(data).flatMap(leavesOf) : [data]);

test('winston: the comparison knows each format that it ships', () => {
  const shipped = Object.getOwnPropertyNames(format).filter(
    (name) => Object.getOwnPropertyDescriptor(format, name).get,
  );
  expect([...Object.keys(STEPS), ...Object.keys(ENDINGS), 'combine'].sort()).toEqual(shipped.sort());
});

test('winston: the output is as without us, and the message has the text and the fields that were written', () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const steps = fc.uniqueArray(choice(STEPS), { maxLength: 3, selector: ([name]) => name });
  const fields = fieldsNamed('order', 'user', 'pid', 'stack');
  holds(400, steps, choice(ENDINGS), oneOf('info', 'error'), word, fields, (first, last, level, text, given) => {
    const write = (captured) => {
      const { lines, stream } = output();
      const logger = winston.createLogger({
        format: format.combine(...[...first, last].map(([name, options]) => format[name](options))),
        transports: [new winston.transports.Stream({ stream })],
      });
      if (captured) captureWinston(logger);
      return { lines, messages: heard(() => logger[level](text, structuredClone(given))) };
    };
    const { lines, messages } = write(true);
    expect(lines).toEqual(write(false).lines);
    const labelled = first.some(([name, options]) => name === 'label' && options.message);
    expect(messages).toMatchObject([{ level, error: undefined }]);
    expect(messages[0].text.replace(/^\[api\]\s+/, '[api] ')).toBe(labelled ? `[api] ${text}` : text);

    const data = messages[0].data ?? {};
    if (last[0] === 'json' || last[0] === 'logstash') {
      const line = parseExactly(lines[0]);
      const { level: _level, message: _message, timestamp: _time, ...written } = line['@fields'] ?? line;
      expect(data).toEqual(written);
    } else if (last[0] === 'simple' || last[0] === 'prettyPrint') {
      expect({ ...data, ...data.metadata, ...data.meta }).toMatchObject(asJson(given));
    } else {
      for (const part of leavesOf(data)) expect(strip(lines[0])).toContain(String(part));
    }
  });
});

test("winston: a call's own timestamp is kept, and a getter that throws loses nothing else", () => {
  const make = (chosen) => {
    const transports = [new winston.transports.Stream({ stream: output().stream })];
    const logger = winston.createLogger({ format: chosen, transports });
    onTestFinished(captureWinston(logger));
    return logger;
  };
  const broken = Object.defineProperty({}, 'total', { enumerable: true, get: () => null.x });
  const messages = heard(() => {
    make(format.combine(format.timestamp(), format.json())).info('Paid', { timestamp: 1700 });
    make(format.printf(({ message }) => message)).info('Sent', { broken });
  });
  expect(messages).toMatchObject([{ text: 'Paid', data: { timestamp: 1700 } }, { text: 'Sent' }]);
});
