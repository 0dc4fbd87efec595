import express from 'express';
import { createLiveRuns } from 'scopebus/live';
import { importItems } from './job.js';

const app = express();
const server = app.listen(process.env.PORT ?? 3000, '127.0.0.1', () => console.log(server.address()));
const runs = createLiveRuns({ server });

app.use(runs.middleware);
app.post('/imports', async (_request, response) => {
  const { token } = await runs.start({ name: 'import', expose: ['result'] }, importItems);
  response.json({ token });
});

process.once('SIGTERM', async () => {
  server.close(); // Takes no more connections. Do not await it: watchers are still connected.
  await runs.close({ wait: 25_000 }); // Lets jobs finish, cancels the rest, and sends watchers away.
  server.closeIdleConnections(); // Ends the connections that watchers had over HTTP.
});
