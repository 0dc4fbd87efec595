// Serves 200 concurrent requests that log through the console, pino and winston, and prints what each output got.
// With the argument `plain`, nothing is captured.
import { Console } from 'node:console';
import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import Fastify from 'fastify';
import pino from 'pino';
import { CurrentScope, configure } from 'scopebus';
import { captureConsole, capturePino, captureWinston } from 'scopebus/capture';
import { scopePlugin } from 'scopebus/fastify';
import { loggerSink } from 'scopebus/logger';
import winston from 'winston';

const outputs = { console: [], pino: [], winston: [], ours: [] };
const into = (name) => new Writable({ write: (chunk, _, done) => done(void outputs[name].push(String(chunk))) });
globalThis.console = new Console(into('console'));

/** It also writes to the console, long after the call and in whatever context it is woken in. */
class SlowTransport extends winston.Transport {
  log(info, done) {
    console.log('transport: %s', info.message);
    outputs.winston.push(info[Symbol.for('message')]);
    setTimeout(done, 1);
  }
}
const hide = winston.format((info) => Object.assign(info, info.card && { card: 'hidden' }));
const old = winston.createLogger({
  format: winston.format.combine(hide(), winston.format.json()),
  transports: [new SlowTransport()],
});
const logger = pino({ base: null, timestamp: false, redact: ['card'] }, into('pino'));
const early = { pino: logger.child({ part: 'early' }), winston: old.child({ part: 'early' }) };
const app = Fastify({
  logger: { base: null, timestamp: false, stream: into('pino') },
  disableRequestLogging: true,
  genReqId: ({ url }) => url,
});

const heard = [];
const collect = ({ text, source, data, late, attributes }) =>
  heard.push({ text, source, data, late, user: attributes.user });
configure({ sinks: [collect, loggerSink({ destination: into('ours') })] });
if (process.argv[2] !== 'plain') {
  captureConsole();
  capturePino(logger);
  capturePino(app.log);
  captureWinston(old);
}

await app.register(scopePlugin, { attributes: ({ url }) => ({ user: url.slice(1) }) });
app.get('/:user', async ({ log, params: { user } }) => {
  for (const loggers of [early, { pino: logger.child({ part: 'late' }), winston: old.child({ part: 'late' }) }]) {
    console.log('console for %s', user);
    await sleep(user % 5);
    loggers.pino.info({ card: 'SECRET' }, 'pino for %s', user);
    loggers.winston.info(`winston for ${user}`, { card: 'SECRET' });
    await sleep(user % 3);
  }
  log.warn(`fastify for ${user}`);
  CurrentScope.info(`scopebus for ${user}`);
  return 'ok';
});
const address = await app.listen({ host: '127.0.0.1', port: 0 });
// That line names the port, which differs between runs.
outputs.pino.length = 0;
await Promise.all(
  Array.from({ length: 200 }, (_, user) => fetch(`${address}/${user}`).then((response) => response.text())),
);
await app.close();
while (outputs.winston.length < 400) await sleep(10);
const sorted = Object.entries(outputs).map(([name, parts]) => [
  name,
  parts.join('\n').split('\n').filter(Boolean).sort(),
]);
process.stdout.write(JSON.stringify({ heard, ...Object.fromEntries(sorted) }));
