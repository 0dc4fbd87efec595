// A pooled worker, as a thread or as a forked child. Its pool's protocol knows nothing of scopebus.
import { parentPort } from 'node:worker_threads';
import { CurrentScope, configure, defineDisabler, defineSwitcher, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { continueScope } from 'scopebus/worker';

const Language = defineSwitcher('language', { default: 'en', portable: true });
const Security = defineDisabler('security');
const problems = [];
configure({ onError: ({ message }) => problems.push(message) });

const untilAborted = ({ signal } = CurrentScope) =>
  signal.aborted || new Promise((resolve) => signal.addEventListener('abort', resolve));

const TASKS = {
  count(name, count) {
    for (let n = 0; n < count; n++) CurrentScope.info(`${name} ${n}`);
  },
  async steps() {
    CurrentScope.progress(0, 4);
    await runScope({ name: 'first', weight: 1, attributes: { step: 1 } }, () =>
      CurrentScope.debug('detail', { password: 'x' }),
    );
    await runScope(
      { name: 'second', weight: 3 },
      () => CurrentScope.progress(1, 3) ?? new Promise((resolve) => setTimeout(resolve, 60)),
    );
    return [Language.current, Security.isActive];
  },
  fail: () => runScope('step', () => null.x),
  wait: () =>
    runScope('waiting', async () => {
      CurrentScope.info('waiting');
      await untilAborted();
      CurrentScope.signal.throwIfAborted();
    }),
  spin() {
    for (let n = 0; !CurrentScope.signal.aborted; n++) CurrentScope.progress(n);
  },
  compute() {
    for (let n = 0; n < 1000; n++) CurrentScope.progress(n);
    CurrentScope.info('one');
    CurrentScope.info('two');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  },
  async verbose() {
    CurrentScope.info('ready');
    while (!CurrentScope.isEnabled('debug')) await new Promise((resolve) => setTimeout(resolve, 5));
    CurrentScope.debug('now heard');
  },
  ruled: () =>
    runScope('parse', () =>
      runScope('line', async () => {
        CurrentScope.debug('first detail');
        CurrentScope.info('ready');
        while (CurrentScope.isEnabled('debug')) await new Promise((resolve) => setTimeout(resolve, 5));
        CurrentScope.debug('second detail');
        CurrentScope.info('for watchers');
        CurrentScope.warn('for all');
      }),
    ),
  async tally(count) {
    for (let n = 0; n < count; n++) CurrentScope.count('rows') ?? CurrentScope.setActivity(`Row ${n}`);
    await runScope('failing', () => CurrentScope.count('rows', 0.5) ?? null.x).catch(() => {});
    await runScope({ independent: true }, () => CurrentScope.count('other'));
  },
  straggle() {
    const timer = setInterval(() => (problems.length > 0 ? clearInterval(timer) : CurrentScope.info('too late')), 20);
  },
  async outlastStraggler() {
    while (problems.length === 0) await new Promise((resolve) => setTimeout(resolve, 5));
    CurrentScope.info('next');
  },
  die: () =>
    runScope(
      'doomed',
      () => CurrentScope.info('last words') ?? new Promise(() => setTimeout(() => process.exit(1), 50)),
    ),
  async ownRun() {
    const runs = createLiveRuns();
    const { id } = await runs.open();
    await runScope({ name: 'theirs', independent: true, sinks: [runs.sink(id)] }, () => CurrentScope.info('private'));
    return (await runs.snapshot(id)).messages.length;
  },
  problems: () => problems,
};

const reply = (answer) => (parentPort ? parentPort.postMessage(answer) : process.send(answer));

(parentPort ?? process).on('message', ({ id, carrier, task, args }) =>
  continueScope(carrier, () => TASKS[task](...args)).then(
    (value) => reply({ id, value }),
    (error) => reply({ id, error: error.name }),
  ),
);
