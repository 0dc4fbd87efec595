const MARK = Symbol('loosened');

/** Node 24, with V8 13, shares those classes, and is faster if the objects stay as they are. */
const HELPS = Number.parseInt(globalThis.process?.versions?.v8 ?? '', 10) < 13;

/**
 * Express swaps the prototype of each request and response. From then on V8 builds a new hidden class
 * for every property that is added to one, and no inline cache ever sees that class again. As a
 * dictionary, the object takes properties cheaply and shares one class with all others. Deleting a
 * property makes it one, and leaves nothing that code could see.
 */
export function loosen(message: object & { app?: unknown; [MARK]?: true }): void {
  if (!HELPS || typeof message.app !== 'function') return;
  message[MARK] = true;
  delete message[MARK];
}
