import { collectorSink } from '../../../sinks/collector/index.js';
import { runScope } from '../../core/scope/run.js';
import type { Done, TestContext } from './jest-types.js';

type AnyFunction = (...args: unknown[]) => unknown;

const MODIFIERS = new Set<unknown>(['concurrent', 'failing', 'only', 'skip']);
const DONE_FIRST = /^(async\s*)?(function\s*[\w$]*\s*)?\(?\s*done\s*(\)|=>)/;

/** Wraps one of Jest's ways to declare a test, and those that lead on from it. */
export function scoped(declare: AnyFunction): AnyFunction {
  return new Proxy(declare, {
    apply: (target, self, args: unknown[]) =>
      Reflect.apply(
        target,
        self,
        args.map((arg, at) => (at === 1 && typeof arg === 'function' ? inScope(args[0], arg as AnyFunction) : arg)),
      ),
    get(target, key) {
      const member = Reflect.get(target, key) as AnyFunction;
      if (key === 'each') return (...table: unknown[]) => scoped(member.apply(target, table) as AnyFunction);
      return MODIFIERS.has(key) && member ? scoped(member) : member;
    },
  });
}

function inScope(title: unknown, body: AnyFunction): AnyFunction {
  // Either would pass before its assertions had run.
  if (DONE_FIRST.test(String(body))) {
    throw new TypeError('test: the first argument is the context, so write ({ messages }, done) in place of (done)');
  }
  if (/GeneratorFunction/.test(Object.prototype.toString.call(body))) {
    throw new TypeError('test: the body must be a plain or async function, not a generator');
  }
  const name = (typeof title === 'function' ? title.name : String(title)) || 'test';
  // Jest waits for `done` if a body declares a parameter, so this one declares none.
  return async function (this: unknown, ...row: unknown[]): Promise<void> {
    const sink = collectorSink();
    const context: TestContext = { messages: sink.messages };
    const call = (...done: Done[]): unknown => body.call(this, ...row, context, ...done);
    await runScope({ name, sinks: [sink], independent: true }, () =>
      body.length > row.length + 1 ? untilDone(call) : call(),
    );
  };
}

async function untilDone(call: (done: Done) => unknown): Promise<void> {
  let done: Done = () => {};
  const ended = new Promise<void>((resolve, reject) => {
    done = (error) => (error ? reject(error) : resolve());
  });
  await Promise.all([ended, (async () => call(done))()]);
}
