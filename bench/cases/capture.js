import { Console } from 'node:console';
import { Writable } from 'node:stream';
import pino from 'pino';
import { runScope } from 'scopebus';
import { captureConsole, capturePino, captureWinston } from 'scopebus/capture';
import winston from 'winston';
import { finish, options } from '../support/case.js';
import { nanosecondsEach } from '../support/numbers.js';
import { dataFor, TEXT } from '../support/work.js';

const CALLS = 100_000;
// Output costs nothing here, so that what a capture adds is not lost in it.
const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
const real = console;

const LOGGERS = {
  console() {
    globalThis.console = new Console(nowhere);
    return [(data) => console.log(TEXT, data), captureConsole];
  },
  pino() {
    const logger = pino({}, { write() {} });
    return [(data) => logger.info(data, TEXT), () => capturePino(logger)];
  },
  winston() {
    const logger = winston.createLogger({ transports: [new winston.transports.Stream({ stream: nowhere })] });
    return [(data) => logger.info(TEXT, data), () => captureWinston(logger)];
  },
};

const [log, capture] = LOGGERS[options.logger]();
if (options.where) capture();
let heard = 0;
async function work(count) {
  for (let row = 0; row < count; row++) {
    log(dataFor(row));
    if (row % 100 === 0) await new Promise(setImmediate);
  }
}
const inScope = (count) => runScope({ sinks: [() => heard++] }, () => work(count));
const ns = await nanosecondsEach(CALLS, options.where === 'inside' ? inScope : work);
if (heard !== (options.where === 'inside' ? 1.2 * CALLS : 0)) throw new Error(`${heard} calls were captured`);
globalThis.console = real;
finish({ ns });
