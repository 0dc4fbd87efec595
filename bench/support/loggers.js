import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { openSync, writeSync } from 'node:fs';
import { bindingsFor, traceFor } from './work.js';

// Each logger gives `scope(number, fn)`, `log(text, data)` and `close()`, and loads only its own packages.

/** The fastest destination that a user of pino could write: it joins lines in a string. */
function joiningDestination(fd, size) {
  let lines = '';
  const flushSync = () => {
    writeSync(fd, lines);
    lines = '';
  };
  const write = (line) => {
    lines += line;
    if (lines.length >= size) flushSync();
  };
  return { destination: { write, flushSync }, close: flushSync };
}

/** `setting` is `{ join: size }`, or the options of `pino.destination`. */
export async function pinoToFile(path, setting, options) {
  const { pino } = await import('pino');
  const fd = openSync(path, 'a');
  const own = setting.join && joiningDestination(fd, setting.join);
  const destination = own?.destination ?? pino.destination({ dest: fd, ...setting });
  return {
    logger: pino({ base: null, ...options }, destination),
    close: own?.close ?? (() => once(destination.end() ?? destination, 'close')),
  };
}

/** A real SDK that samples and records every span, and discards them on export. */
export async function startSdk() {
  const { NodeSDK } = await import('@opentelemetry/sdk-node');
  const traceExporter = { export: (_, done) => done({ code: 0 }), shutdown: async () => {} };
  new NodeSDK({ traceExporter, metricReaders: [], logRecordProcessors: [], autoDetectResources: false }).start();
}

async function scopebus(path, { sdk, perScope, setting, untraced }) {
  const { CurrentScope, configure, flush, runScope } = await import('scopebus');
  const { loggerSink } = await import('scopebus/logger');
  const own = setting && (await pinoToFile(path, setting));
  const sinks = [loggerSink(own ? { logger: own.logger } : { destination: path })];
  configure({ sinks: perScope ? [] : sinks, redact: ['password', 'authorization'] });
  const listed = perScope ? sinks : undefined;
  const carrierFor = (number) =>
    sdk || untraced ? undefined : { version: 1, traceparent: traceFor(number).traceparent };
  return {
    scope: (number, fn) => runScope({ name: 'import', sinks: listed, carrier: carrierFor(number) }, fn),
    log: (text, data) => CurrentScope.info(text, data),
    logError: (text, error) => CurrentScope.error(text, error),
    close: own ? own.close : flush,
  };
}

async function tunedPino(path, { sdk, setting, untraced }) {
  const { logger, close } = await pinoToFile(path, setting);
  const storage = new AsyncLocalStorage();
  const run = (number, ids, fn) => storage.run(logger.child(bindingsFor(number, ids)), fn);
  const tracer = sdk && (await import('@opentelemetry/api')).trace.getTracer('bench');
  const traced = (number, fn) =>
    tracer.startActiveSpan('import', async (span) => {
      await run(number, span.spanContext(), fn);
      span.end();
    });
  return {
    scope: sdk ? traced : (number, fn) => run(number, untraced ? undefined : traceFor(number), fn),
    log: (text, data) => storage.getStore().info(data, text),
    logError: (text, err) => storage.getStore().error({ err }, text),
    close,
  };
}

async function mixinPino(path, { setting }) {
  const storage = new AsyncLocalStorage();
  // A copy, since pino merges each line's fields into what the mixin returns.
  const { logger, close } = await pinoToFile(path, setting, { mixin: () => Object.assign({}, storage.getStore()) });
  return {
    scope: (number, fn) => storage.run(bindingsFor(number, traceFor(number)), fn),
    log: (text, data) => logger.info(data, text),
    close,
  };
}

async function logTape(path, { setting: { sink, formatter: kind, ...sinkOptions } }) {
  const { configure, getLogger, jsonLinesFormatter, reset, withContext } = await import('@logtape/logtape');
  const bare = ({ level, timestamp, message, properties }) =>
    `${JSON.stringify({ level, time: timestamp, msg: message[0], properties })}\n`;
  const formatter = kind === 'built-in' ? jsonLinesFormatter : bare;
  await configure({
    sinks: { file: (await import('@logtape/file'))[sink](path, { formatter, ...sinkOptions }) },
    loggers: [
      { category: 'app', lowestLevel: 'info', sinks: ['file'] },
      { category: ['logtape', 'meta'], lowestLevel: 'error', sinks: [] },
    ],
    contextLocalStorage: new AsyncLocalStorage(),
  });
  const logger = getLogger('app');
  return {
    scope: (number, fn) => withContext(bindingsFor(number, traceFor(number)), fn),
    log: (text, data) => logger.info(text, data),
    close: reset,
  };
}

async function logLayer(path, { setting }) {
  const { LogLayer } = await import('loglayer');
  const { PinoTransport } = await import('@loglayer/transport-pino');
  const { logger, close } = await pinoToFile(path, setting);
  const root = new LogLayer({ transport: new PinoTransport({ logger }) });
  const storage = new AsyncLocalStorage();
  return {
    scope: (number, fn) => storage.run(root.child().withContext(bindingsFor(number, traceFor(number))), fn),
    log: (text, data) => storage.getStore().withMetadata(data).info(text),
    close,
  };
}

/** No context at all. With `ids`, one fixed set is bound, which makes its lines as long as the others'. */
async function floor(path, { ids }) {
  const { logger, close } = await pinoToFile(path, { join: 65_536 }, ids && { base: bindingsFor(0, traceFor(0)) });
  return { scope: (_, fn) => fn(), log: (text, data) => logger.info(data, text), close };
}

export const LOGGERS = { scopebus, tunedPino, mixinPino, logTape, logLayer, floor };
