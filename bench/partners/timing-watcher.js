import { options } from '../support/case.js';
import { clock } from '../support/numbers.js';
import { READERS } from '../support/readers.js';

const delays = [];
await READERS[options.feed](options, (text) => {
  if (delays.push(clock() - Number(text)) === options.count) process.send(delays);
});
process.send('ready');
