import { test as base, type TestAPI, type TestContext } from 'vitest';
import { type CollectorSink, collectorSink } from '../../../sinks/collector/index.js';
import { runScope } from '../../core/scope/run.js';
import type { Message } from '../../core/types/message.js';

type AnyFunction = (...args: unknown[]) => unknown;

// `test.for` came with Vitest 2, and is the only way to give `messages` to a table of tests.
if (typeof base.for !== 'function') {
  throw new Error("scopebus/vitest needs Vitest 2 or later. With this version, use collect and 'scopebus/assert'");
}

const sinks = new WeakMap<object, CollectorSink>();

/** What leads from `test` to another way of declaring tests. Hooks and fixtures are left as they are. */
const MODIFIERS = new Set<unknown>(['concurrent', 'sequential', 'skip', 'only', 'todo', 'fails']);
const FACTORIES = new Set<unknown>(['each', 'for', 'skipIf', 'runIf', 'extend', 'override']);

// A fixture cannot put the body in a scope, since Vitest calls the body from its own context.
function scoped<T extends object>(api: T): T {
  return new Proxy(api, {
    apply(declare, self, [name, ...rest]: unknown[]) {
      const args = rest.map((arg) => (typeof arg === 'function' ? inScope(arg as AnyFunction) : arg));
      return Reflect.apply(declare as AnyFunction, self, [name, ...args]);
    },
    get(target, key) {
      const member = Reflect.get(target, key) as AnyFunction;
      if (FACTORIES.has(key)) return (...args: unknown[]) => scoped(member.apply(target, args) as object);
      return MODIFIERS.has(key) && member ? scoped(member) : member;
    },
  });
}

function inScope(body: AnyFunction): AnyFunction {
  const wrapped = (...args: unknown[]): unknown => {
    // `test.each` passes no context.
    const last = args.at(-1) as Partial<TestContext> | undefined;
    const context = last?.task && last.onTestFinished ? last : undefined;
    const sink = (context?.task && sinks.get(context.task)) ?? collectorSink();
    return runScope({ name: context?.task?.name || 'test', sinks: [sink], independent: true }, () => body(...args));
  };
  // Vitest reads a body's source to learn which fixtures it asks for.
  return Object.assign(wrapped, { toString: () => body.toString() });
}

/**
 * Vitest's `test`, with each body in a scope of its own whose messages are the `messages` fixture.
 *
 * @example
 * test('warns of a duplicate', async ({ messages }) => {
 *   await importItems(rows);
 *   expect(messages).toHaveMessage({ code: 'duplicate' });
 * });
 */
export const test: TestAPI<{ messages: Message[] }> = scoped(
  base.extend<{ messages: Message[] }>({
    async messages({ task }, use) {
      const sink = collectorSink();
      sinks.set(task, sink);
      await use(sink.messages);
      sinks.delete(task);
    },
  }),
);
