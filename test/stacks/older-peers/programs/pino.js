import { readFileSync } from 'node:fs';
import pino from 'pino';
import { CurrentScope, configure, flush, runScope } from 'scopebus';
import { loggerSink } from 'scopebus/logger';

const problems = [];
const destination = pino.destination({ dest: 'app.log', sync: false, minLength: 4096 });
const serializers = { user: ({ id }) => ({ id }) };
const logger = pino({ level: 'warn', redact: ['data.card', 'password', '*.token'], serializers }, destination);
configure({ sinks: [loggerSink({ logger })], onError: (problem) => problems.push(problem.message) });

runScope({ name: 'import', level: 'debug' }, () => {
  CurrentScope.debug('charged', { card: '4111', password: 'p', session: { token: 't' }, user: { id: 1, pin: 2 } });
  CurrentScope.pushMessage({ level: 'error', text: 'declined', error: new RangeError('too much') });
});
await flush();
const text = readFileSync('app.log', 'utf8');
if (/"(p|t|pin)"/.test(text)) problems.push(`A secret was written: ${text}`);
const lines = text
  .split('\n')
  .filter(Boolean)
  .map((line) => JSON.parse(line));
console.log(JSON.stringify({ lines, problems }));
