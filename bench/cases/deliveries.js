import { setImmediate } from 'node:timers/promises';
import { finish, options, startPartner } from '../support/case.js';
import { FEEDS } from '../support/feeds.js';
import { clock } from '../support/numbers.js';

/** Messages in one turn of the event loop. */
const BURST = 100;
const STEP = 1000;
/** The job stays at most this far ahead of the slowest watcher, so the rate is one that can be kept up. */
const WINDOW = 30_000;

const { feed, watchers, messages } = options;
let partner;
let confirmed = 0;
let sent = 0;

async function join(address) {
  partner = startPartner('counting-watchers', { ...address, feed, watchers, step: STEP });
  await partner.next();
  partner.on('message', (count) => {
    confirmed = count;
  });
}

async function deliver(send, count) {
  for (const end = sent + count; sent < end; ) {
    const sends = [];
    for (let index = 0; index < BURST; index++) {
      const sending = send(`Row ${sent++} imported`);
      if (sending) sends.push(sending);
    }
    await (sends.length > 0 ? Promise.all(sends) : setImmediate());
    while (sent - confirmed > WINDOW) await partner.next();
  }
  while (confirmed < sent) await partner.next();
}

async function job(send) {
  await deliver(send, Math.ceil(messages / 5 / STEP) * STEP);
  const start = clock();
  await deliver(send, messages);
  return (messages * watchers * 1000) / (clock() - start);
}

finish({ perSecond: await FEEDS[feed](join, job, options.setting) });
