/** The part of a pino logger that every kind has, Fastify's and one with only custom levels included. */
export interface PinoLogger {
  level: string;
  child(bindings: object, options: { level: string }): unknown;
}

/** What a logger that is not disabled has as well. */
export interface FullLogger extends PinoLogger {
  readonly version?: unknown;
  readonly levels?: { readonly values: Record<string, number> };
  isLevelEnabled?(level: string): boolean;
  bindings(): Record<string, unknown>;
  flush(callback: (error?: Error) => void): void;
}

export function isFull(logger: PinoLogger): logger is FullLogger {
  const { child, bindings, flush } = (logger ?? {}) as Partial<FullLogger>;
  return [child, bindings, flush].every((method) => typeof method === 'function');
}

/** With logging off, Fastify hands out a stand-in that does nothing and is its own child. */
export function isDisabled(logger: PinoLogger): boolean {
  return typeof logger?.child === 'function' && !logger.level && logger.child({}, { level: 'trace' }) === logger;
}

/** Finds one of `pino.symbols` by its name, since the logger may come from any copy of pino. */
export function slotOf<T>(logger: object, name: string): { key: symbol; value: T } | undefined {
  for (let owner: object | null = logger; owner; owner = Object.getPrototypeOf(owner)) {
    const key = Object.getOwnPropertySymbols(owner).find((symbol) => symbol.description === name);
    if (key) return { key, value: Reflect.get(logger, key) as T };
  }
  return undefined;
}

/** The keys that a logger puts on every line: its level, time, bindings and message, under whatever names. */
export function keysWrittenBy(logger: FullLogger): string[] {
  const [level = '{'] = Object.values(slotOf<Record<string, string>>(logger, 'pino.lsCache')?.value ?? {});
  const time = slotOf<() => string>(logger, 'pino.time')?.value.call(logger) ?? '';
  const bindings = slotOf<string>(logger, 'pino.chindings')?.value ?? '';
  const message = slotOf<string>(logger, 'pino.messageKey')?.value ?? 'msg';
  try {
    return [...Object.keys(JSON.parse(`${level === '{' ? '{"level":0' : level}${time}${bindings}}`)), message];
  } catch {
    return [...Object.keys(logger.bindings()), message];
  }
}
