import { OUR_KEYS } from '../layout.js';
import { slotOf } from './logger.js';

type Fields = Record<string, unknown>;
type Serializer = (value: unknown) => unknown;
type Redactor = (value: unknown) => string | undefined;

/** A serializer may call a method that the plain copy lacks. What it would have hidden is unknown. */
const FAILED = '[Unserializable]';

/**
 * pino applies its rules to the top of a line, and a message's fields stand one level down.
 * This applies them there, in pino's order: `formatters.log`, serializers, redaction.
 */
export class Hiding {
  readonly errorKey: string;
  private readonly format: ((fields: Fields) => Fields) | undefined;
  private readonly serializers: Map<string, Serializer>;
  private readonly redactors: Map<string, Redactor>;
  /** For the paths that start with `*`. */
  private readonly wildcard: Redactor | undefined;

  constructor(logger: object) {
    const redactors = slotOf<object>(logger, 'pino.stringifiers')?.value ?? {};
    this.errorKey = slotOf<string>(logger, 'pino.errorKey')?.value ?? 'err';
    this.format = slotOf<{ log?(fields: Fields): Fields }>(logger, 'pino.formatters')?.value.log;
    this.serializers = new Map(Object.entries(slotOf<object>(logger, 'pino.serializers')?.value ?? {}));
    const forErrors = this.serializers.get('err');
    if (forErrors && !this.serializers.has(this.errorKey)) this.serializers.set(this.errorKey, forErrors);
    this.redactors = new Map(Object.entries(redactors));
    this.wildcard = slotOf<Redactor>(redactors, 'pino.wildcardFirst')?.value;
  }

  /** The keys that the logger has rules for. Undefined if it has one for every key. */
  ruledKeys(): string[] | undefined {
    return this.format || this.wildcard ? undefined : [...this.serializers.keys(), ...this.redactors.keys()];
  }

  /** Copies only if a rule applies, and never changes `given`, which other sinks share. */
  fields(given: unknown): unknown {
    if (typeof given !== 'object' || given === null) return given;
    try {
      let fields = this.format ? formatted(this.format, given as Fields) : (given as Fields);
      for (const key in fields) {
        if (!Object.hasOwn(fields, key)) continue;
        const value = fields[key];
        const shown = this.field(key, value);
        if (shown === value) continue;
        if (fields === given) fields = (Array.isArray(given) ? [...given] : { ...given }) as Fields;
        fields[key] = shown;
      }
      return fields;
    } catch {
      return FAILED;
    }
  }

  /** pino applies the rules for its error key itself. Those written for `err` hold under any key. */
  error(fields: Fields, name: string): object {
    const redactor = this.errorKey === 'err' ? undefined : this.redactors.get('err');
    // `fields` is new, and only what it holds is shared with other sinks.
    for (const key of Object.keys(fields)) if (typeof fields[key] === 'object') fields[key] = clone(fields[key]);
    const shown = redactor ? redact(redactor, fields) : fields;
    return typeof shown === 'object' ? asError(shown as Fields, name) : (shown as object);
  }

  /** For fields that go to the top of the line, where the logger would serialize and format them a second time. */
  leaveOnlyErrorsTo(child: object): void {
    const forErrors = this.serializers.get(this.errorKey);
    const [serializers, formatters] = ['pino.serializers', 'pino.formatters'].map((name) =>
      slotOf<object>(child, name),
    );
    const only = Object.assign(Object.create(null), forErrors && { [this.errorKey]: forErrors });
    if (serializers) Object.assign(child, { [serializers.key]: only });
    const { format } = this;
    if (formatters && format)
      Object.assign(child, {
        [formatters.key]: { ...formatters.value, log: (line: Fields) => formatOurs(format, line, this.errorKey) },
      });
  }

  private field(key: string, value: unknown): unknown {
    const serializer = this.serializers.get(key);
    const shown = serializer && value !== undefined ? serialize(serializer, value) : value;
    const redactor = this.redactors.get(key) ?? (typeof shown === 'object' ? this.wildcard : undefined);
    return redactor && shown !== undefined ? redact(redactor, shown) : shown;
  }
}

function formatted(format: (fields: Fields) => Fields, given: Fields): Fields {
  const fields = { ...format(clone(given)) };
  // What the formatter adds to every line belongs at the top, where pino will put it.
  if (Object.keys(fields).some((key) => !Object.hasOwn(given, key))) {
    for (const key in format({})) if (!Object.hasOwn(given, key)) delete fields[key];
  }
  return Array.isArray(given) ? (Object.values(fields) as unknown as Fields) : fields;
}

function formatOurs(format: (fields: Fields) => Fields, line: Fields, errorKey: string): Fields {
  const isOurs = (key: string): boolean =>
    key === errorKey || (OUR_KEYS.includes(key) && key !== 'data' && key !== 'attributes');
  const entries = Object.entries(line);
  const ours = format(Object.fromEntries(entries.filter(([key]) => isOurs(key))));
  return { ...ours, ...Object.fromEntries(entries.filter(([key]) => !isOurs(key))) };
}

function serialize(serializer: Serializer, value: unknown): unknown {
  const copy = clone(value) as Fields | null;
  const wasError = typeof copy?.name === 'string' && typeof copy.message === 'string' && 'stack' in copy;
  try {
    return serializer(wasError ? asError(copy, copy.name as string) : copy);
  } catch {
    return FAILED;
  }
}

function redact(redactor: Redactor, value: unknown): unknown {
  // An older pino writes to the object and then restores it, which a frozen one refuses.
  const json = redactor(Object.isFrozen(value) ? clone(value) : value);
  return json === undefined ? undefined : JSON.parse(json);
}

const MAX_KINDS = 100;
/** The prototype for the errors of each name. */
const kinds = new Map<string, object>();

/** Serializers test for `instanceof Error`, and take the type from the constructor's name or the error's. */
function asError(fields: Fields, name: string): object {
  let kind = kinds.get(name);
  if (!kind) {
    const hidden = { name, constructor: { name }, ['__proto__']: undefined };
    kind = Object.create(
      Error.prototype,
      Object.fromEntries(Object.entries(hidden).map(([key, value]) => [key, { value, writable: true }])),
    ) as object;
    if (kinds.size >= MAX_KINDS) kinds.clear();
    kinds.set(name, kind);
  }
  const error = Object.assign(Object.create(kind), fields);
  const { cause } = error;
  if (typeof cause?.name === 'string' && typeof cause.message === 'string') error.cause = asError(cause, cause.name);
  return error;
}

/** Formatters and serializers often delete from what they are given. */
function clone<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(clone) as T;
  const copy: T & object = { ...value };
  for (const key of Object.keys(copy) as (keyof T)[]) if (typeof copy[key] === 'object') copy[key] = clone(copy[key]);
  return copy;
}
