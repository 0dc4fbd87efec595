import { createLiveRuns } from 'scopebus/live';
import { postgresStore } from 'scopebus/postgres';
import { redisStore } from 'scopebus/redis';

const url = process.env.STORE_URL;

export const runs = createLiveRuns({
  store: url.startsWith('redis') ? redisStore({ url }) : postgresStore({ url }),
  secret: 'a secret that all of the processes share',
  // A run that could become lost does so within the test.
  limits: { lostAfter: 2000, stalledFor: 1 },
});
