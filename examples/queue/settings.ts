import { Redis } from 'ioredis';
import { redisStore } from 'scopebus/redis';

const { REDIS_URL, RUN_SECRET } = process.env;
if (!REDIS_URL || !RUN_SECRET) throw new Error('Start this with: npm run example -- queue');

export const QUEUE = 'prices';

/** Every process has the same store and the same secret. */
export const liveOptions = { store: redisStore({ url: REDIS_URL }), secret: RUN_SECRET };

export const connection = new Redis(REDIS_URL, { maxRetriesPerRequest: null });

// These processes are children of main.ts, and go when it does.
process.on('disconnect', () => process.exit());
