import { once } from 'node:events';
import { createServer } from 'node:http';
import Redis from 'ioredis';
import { CurrentScope, runScope } from 'scopebus';
import { watchRun } from 'scopebus/client';
import { createLiveRuns } from 'scopebus/live';
import { redisStore } from 'scopebus/redis';
import { WebSocket } from 'ws';
import { until } from './until.js';

const url = process.env.REDIS_URL;
const secret = 'a secret that only this small app uses';
const client = new Redis(url);
const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const web = createLiveRuns({ server, store: redisStore({ url }), secret });
const worker = createLiveRuns({ store: redisStore({ client }), secret });

const { id, token } = await web.open();
const watch = watchRun({ url: `ws://127.0.0.1:${server.address().port}/scopebus`, token, WebSocket });
await runScope({ name: 'import', sinks: [worker.sink(id)] }, async () => {
  CurrentScope.info('first');
  await until(() => watch.getSnapshot().messages.length > 0);
  CurrentScope.info('second');
});
const { status, messages } = await watch.done;
await Promise.all([web.close(), worker.close()]);
console.log(JSON.stringify({ status, texts: messages.map(({ text }) => text), client: await client.ping() }));
client.disconnect();
server.close();
