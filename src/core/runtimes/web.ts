import type { Runtime, Storage, Timer, TypeChecks } from '../types/runtime.js';

/** A timer is a number in a browser, and an object where Node is imitated. */
type Handle = ReturnType<typeof setTimeout>;

class WebTimer implements Timer {
  readonly handle: Handle;

  constructor(handle: Handle) {
    this.handle = handle;
  }

  unref(): Timer {
    this.handle.unref?.();
    return this;
  }
}

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

const types = {
  isNativeError: (value: unknown) => tagOf(value) === 'Error',
  isAnyArrayBuffer: (value: unknown) => tagOf(value).endsWith('ArrayBuffer'),
  isMap: (value: unknown) => tagOf(value) === 'Map',
  isSet: (value: unknown) => tagOf(value) === 'Set',
  isRegExp: (value: unknown) => tagOf(value) === 'RegExp',
  isBoxedPrimitive: (value: unknown) => ['String', 'Number', 'Boolean', 'BigInt', 'Symbol'].includes(tagOf(value)),
} as TypeChecks;

/** A runtime made of web standards, which have everything but a storage that follows `await`. */
export function webRuntime(createStorage: <T>() => Storage<T>): Runtime {
  // Taken now, so that a test's fake timers cannot stall a flush.
  const { setTimeout, clearTimeout, setInterval } = globalThis;
  return {
    createStorage,
    now: () => performance.now(),
    setTimeout: (fn, delay) => new WebTimer(setTimeout(fn, delay)),
    setInterval: (fn, delay) => new WebTimer(setInterval(fn, delay)),
    clearTimer: (timer) => timer && clearTimeout((timer as WebTimer).handle),
    types,
    environment: (name) => globalThis.process?.env?.[name],
    printError: (line) => console.error(line),
    onExit: () => () => {},
    allowManyListeners(): void {},
    ownFolders: () => [],
    loadPeer(user: string, name: string): never {
      throw new Error(`${user} needs the package ${name}, which only Node, Bun and Deno can load on demand`);
    },
  };
}
