import { setTimeout as sleep } from 'node:timers/promises';
import { cachePerScope, runScope } from 'scopebus';

interface User {
  id: string;
  plan: string;
}

const counts = { lookups: 0, queries: 0 };

async function queryUser(id: string): Promise<User> {
  counts.queries++;
  await sleep(5);
  return { id, plan: 'pro' };
}

// The longer tier: an ordinary cache, shared by all requests. It knows nothing of switches, so it
// suits only data that is the same whoever asks.
const TTL = 60_000;
const recent = new Map<string, { user: User; expires: number }>();

async function lookUpUser(id: string): Promise<User> {
  counts.lookups++;
  const hit = recent.get(id);
  if (hit && hit.expires > Date.now()) return hit.user;
  const user = await queryUser(id);
  recent.set(id, { user, expires: Date.now() + TTL });
  return user;
}

// The short tier: one look-up for each request, however many parts of the page ask at once.
const getUser = cachePerScope(lookUpUser);

const WIDGETS = ['header', 'menu', 'greeting', 'basket', 'offers', 'orders', 'help', 'footer'];

for (const page of ['first page', 'second page']) {
  const render = (widget: string): Promise<string> =>
    runScope(widget, async () => `${widget} for ${(await getUser('u-1')).id}`);
  const parts = await runScope(page, () => Promise.all(WIDGETS.map(render)));
  console.log(`${page}: ${parts.length} widgets; so far ${counts.lookups} look-up(s) and ${counts.queries} query`);
}
