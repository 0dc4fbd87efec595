import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { createLiveRuns } from 'scopebus/live';
import { redisStore } from 'scopebus/redis';
import { listen, options } from '../support/case.js';
import { SECRET } from '../support/feeds.js';

const server = createServer();
createLiveRuns({ server, store: redisStore({ url: options.url }), secret: SECRET });
process.on('message', async () => {
  const { user, system } = process.cpuUsage();
  const connections = await promisify(server.getConnections).call(server);
  process.send({ connections, cpu: user + system, bytes: process.memoryUsage.rss() });
});
process.send(await listen(server));
