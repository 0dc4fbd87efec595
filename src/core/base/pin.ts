/**
 * Makes an object's fields permanent, though still writable. After each test file, Jest 30 deletes the
 * fields of whatever was put on the global object, or swaps them for setters that call themselves
 * without end. A timer or a late push would then crash the run.
 */
export function pinFields<T extends object>(object: T): T {
  for (const key of Reflect.ownKeys(object)) Object.defineProperty(object, key, { configurable: false });
  return object;
}
