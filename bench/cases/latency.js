import { setTimeout } from 'node:timers/promises';
import { finish, options, startPartner } from '../support/case.js';
import { FEEDS } from '../support/feeds.js';
import { clock, percentile } from '../support/numbers.js';

const WARM_UP = 30;
const SAMPLES = 300;
const QUIET = 15;

let partner;

async function join(address) {
  partner = startPartner('timing-watcher', { ...address, feed: options.feed, count: WARM_UP + SAMPLES });
  await partner.next();
}

async function job(send) {
  const delays = partner.next();
  for (let index = 0; index < WARM_UP + SAMPLES; index++) {
    await setTimeout(QUIET);
    send(String(clock()));
  }
  return (await delays).slice(WARM_UP);
}

const delays = await FEEDS[options.feed](join, job);
finish({ median: percentile(delays, 0.5), p99: percentile(delays, 0.99) });
