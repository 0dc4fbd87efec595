import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import Fastify from 'fastify';
import pino from 'pino';
import { CurrentScope, collectorSink, configure, flush, runScope } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { expect, onTestFinished, test } from 'vitest';
import { readLog, tempFolder } from '../../support/basics.js';
import { problems } from '../../support/problems.js';

function memory() {
  const lines = [];
  return { lines, write: (line) => lines.push(JSON.parse(line)) };
}

async function logged(options, work, sinkOptions) {
  const stream = memory();
  await runScope({ sinks: [loggerSink({ logger: pino(options, stream), ...sinkOptions })] }, work);
  return stream.lines;
}

const fields = () => ({ password: 'S1', session: { token: 'S2' }, user: { id: 1, pin: 'S3' }, cards: [{ n: 'S4' }] });
const paths = ['password', '*.token', 'user.pin', 'cards[*].n'];
const dropPin = (user) => delete user?.pin && user;

test.for([
  ['paths and wildcards', { redact: paths }],
  ['a censor', { redact: { paths, censor: (_, path) => path.map(String).join('/') } }],
  ['remove', { redact: { paths, remove: true } }],
  ['a serializer that changes its input', { serializers: { user: dropPin } }],
  ['a formatter', { formatters: { log: ({ password, ...rest }) => ({ ...rest, user: dropPin(rest.user) }) } }],
])('data and attributes read as in a direct call, with %s, also on a child', async ([, options]) => {
  for (const make of [(to) => pino(options, to), (to) => pino({}, to).child({}, options).child({})]) {
    const [stream, other] = [memory(), collectorSink()];
    const logger = make(stream);
    logger.info(fields());
    await runScope({ sinks: [loggerSink({ logger }), other], attributes: fields() }, () =>
      CurrentScope.info('x', fields()),
    );
    const [{ level, time, pid, hostname, ...direct }, { data, attributes }] = stream.lines;
    expect(direct).not.toEqual(fields());
    expect([data, attributes]).toEqual([direct, direct]);
    expect(other.messages[0]).toMatchObject({ data: fields(), attributes: fields() });
  }
});

test("a formatter's own fields stand at the top only, and a serializer that throws shows nothing", async () => {
  const options = { formatters: { log: (line) => ({ ...line, env: 'ci' }) }, serializers: { user: (u) => u.safe() } };
  const [{ env, data }] = await logged(options, () => CurrentScope.info('x', { user: { pin: 1 }, n: 1 }));
  expect([env, data]).toEqual(['ci', { user: '[Unserializable]', n: 1 }]);
});

test.for(['err', 'error'])('an error under the errorKey %s is redacted and serialized', async (errorKey) => {
  const error = Object.assign(new RangeError('r'), { token: 'S1', pin: 'S2', sql: 'S3' });
  const err = (given) => (given instanceof Error ? { ...pino.stdSerializers.err(given), sql: undefined } : given);
  const [line] = await logged({ errorKey, redact: ['*.token', 'err.pin'], serializers: { err } }, () =>
    CurrentScope.pushMessage({ text: 'x', error }),
  );
  expect(line[errorKey]).toMatchObject({ type: 'RangeError', message: 'r' });
  expect(JSON.stringify(line)).not.toMatch(/"S\d"/);
});

test("a mixin's keys are kept", async () => {
  const given = { trace_id: 'theirs', span_id: 'too', code: 'c' };
  expect(await logged({ mixin: () => ({ ...given }) }, () => CurrentScope.info('x'))).toMatchObject([given]);
});

test.for([
  [{ customLevels: { low: 15, high: 45 }, level: 'high' }, [15, 15, 45]],
  [{ customLevels: { err: 3, warning: 4, debug: 7 }, level: 'err', levelComparison: 'DESC' }, [7, 4, 3]],
])('only custom levels: %j', async ([options, levels]) => {
  const work = () => ['debug', 'warn', 'error'].map((level) => CurrentScope[level]('x'));
  const lines = await logged({ ...options, useOnlyCustomLevels: true }, work, { level: 'trace' });
  expect(lines.map(({ level }) => level)).toEqual(levels);
});

test.for([
  ['warn', [40]],
  ['notice', [40]],
  ['silent', []],
])('level: logger.level keeps %s', async ([level, levels]) => {
  const work = () => CurrentScope.info('x') ?? CurrentScope.warn('y');
  const lines = await logged({ level, customLevels: { notice: 35 } }, work, { level });
  expect(lines.map((line) => line.level)).toEqual(levels);
});

test("Fastify's disabled logger takes messages and says nothing", async () => {
  const logger = Fastify().log;
  await runScope({ sinks: [loggerSink({ logger, level: logger.level })] }, () => CurrentScope.error('x'));
  expect(problems).toEqual([]);
});

const failing = () => CurrentScope.debug('detail') ?? CurrentScope.error('bad');
const texts = (lines) => lines.map(({ msg }) => msg);

test("held lines reach a multistream's most verbose stream, at their own level", async () => {
  const [all, errors] = [memory(), memory()];
  const logger = pino({}, pino.multistream([{ stream: all }, { stream: errors, level: 'error' }]));
  await runScope({ sinks: [loggerSink({ logger, hold: 'error' })] }, failing);
  expect([all.lines.map(({ level }) => level), texts(errors.lines)]).toEqual([[20, 50], ['bad']]);
});

test('held lines reach a target at trace, and not one at info', async () => {
  const folder = tempFolder();
  const target = (level) => ({ target: 'pino/file', level, options: { destination: join(folder, level) } });
  const transport = pino.transport({ targets: [target('trace'), target('info')] });
  onTestFinished(() => transport.end());
  await runScope({ sinks: [loggerSink({ logger: pino(transport), hold: 'error' })] }, failing);
  const read = () => ['trace', 'info'].map((level) => texts(readLog(join(folder, level))));
  await expect.poll(read).toEqual([['detail', 'bad'], ['bad']]);
});

test('flush waits for every stream of a multistream', async () => {
  const folder = tempFolder();
  const files = ['a', 'b', 'c', 'd'].map((name) => join(folder, name));
  const streams = [
    pino.destination({ dest: files[0], sync: false, minLength: 4096 }),
    pino.destination({ dest: files[1], sync: true, minLength: 4096 }),
    pino.destination({ dest: files[2], sync: false }),
    createWriteStream(files[3]),
  ];
  configure({ sinks: [loggerSink({ logger: pino({}, pino.multistream(streams)) })] });
  CurrentScope.info('x');
  await flush();
  expect(files.map((file) => texts(readLog(file)))).toEqual(files.map(() => ['x']));
});

test("errWithCause writes each cause's own type", async () => {
  const error = new Error('outer', { cause: new TypeError('middle', { cause: new RangeError('inner') }) });
  const options = { serializers: { err: pino.stdSerializers.errWithCause } };
  const [{ err }] = await logged(options, () => CurrentScope.error('x', error));
  expect([err.type, err.cause.type, err.cause.cause.type]).toEqual(['Error', 'TypeError', 'RangeError']);
});
