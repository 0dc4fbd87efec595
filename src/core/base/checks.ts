/** Describes a rejected value for an error message without running any of its code. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'object' && value !== null) return 'an object';
  return String(value);
}

export function check(where: string, ok: boolean, name: string, expected: string, value: unknown): asserts ok {
  if (!ok) throw new TypeError(`${where}: ${name} must be ${expected}, not ${show(value)}`);
}

/** Rejects unknown keys, because a misspelt option would otherwise be ignored in silence. */
export function checkKeys(where: string, options: unknown, known: readonly string[]): void {
  check(where, isRecord(options), 'the options', 'an object', options);
  for (const key in options as object) {
    if (known.includes(key) || isOnEveryObject(options as object, key)) continue;
    throw new TypeError(`${where}: unknown option ${show(key)}; the options are ${known.join(', ')}`);
  }
}

/** Whether for…in gave `key` only because the app has added it to `Object.prototype`. */
export function isOnEveryObject(object: object, key: string): boolean {
  return key in Object.prototype && !Object.hasOwn(object, key);
}

export function checkOptional(
  where: string,
  name: string,
  value: unknown,
  type: 'boolean' | 'function' | 'string',
): void {
  if (value !== undefined && typeof value !== type) check(where, false, name, `a ${type}`, value);
}

export function checkName(where: string, name: string, value: unknown): asserts value is string {
  check(where, typeof value === 'string' && value !== '', name, 'a non-empty string', value);
}

export function checkFunction(where: string, name: string, value: unknown): void {
  check(where, typeof value === 'function', name, 'a function', value);
}

export function checkCount(where: string, name: string, value: unknown): void {
  if (value === undefined) return;
  check(where, Number.isSafeInteger(value) && (value as number) > 0, name, 'a positive whole number', value);
}

export function isAmount(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value !== Number.POSITIVE_INFINITY;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}
