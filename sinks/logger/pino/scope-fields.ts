import { formatFlags, type Message } from '../../../src/core/for-sinks.js';
import type { Hiding } from './hiding.js';
import { slotOf } from './logger.js';

/** A plain map that is emptied now and then costs the collector far less than a weak one. */
const REMEMBERED = 256;
const KEYS = ['scope', 'scope_id', 'trace_id', 'span_id', 'trace_flags'];

export function addScopeFields(fields: Record<string, unknown>, { scope, traceId, spanId, traceFlags }: Message): void {
  if (scope) {
    fields.scope = scope.name;
    fields.scope_id = scope.id;
  }
  if (traceId !== undefined) fields.trace_id = traceId;
  if (spanId !== undefined) fields.span_id = spanId;
  if (traceFlags !== undefined) fields.trace_flags = formatFlags(traceFlags);
}

/** Gives a logger a scope's name and ids as bindings, which are encoded once for the scope and not for each line. */
export class ScopeFields {
  private readonly logger: Record<symbol, unknown>;
  private readonly key: symbol;
  private readonly own: string;
  private readonly known = new Map<object, { readonly spanId: string | undefined; readonly text: string }>();

  private constructor(logger: object, { key, value }: { key: symbol; value: string }) {
    this.logger = logger as Record<symbol, unknown>;
    this.key = key;
    this.own = value;
  }

  /** Bindings pass by mixins, hooks and formatters, so this is for a logger that has none which could tell. */
  static ifSafe(
    logger: object,
    hiding: Hiding,
    takenKeys: readonly string[],
    stream: object | undefined,
  ): ScopeFields | undefined {
    const bindings = slotOf<string>(logger, 'pino.chindings');
    const hooks = slotOf<{ logMethod?: unknown }>(logger, 'pino.hooks')?.value;
    const observed =
      ['pino.mixin', 'pino.nestedKey'].some((name) => slotOf(logger, name)?.value) ||
      hooks?.logMethod ||
      !stream ||
      Symbol.for('pino.metadata') in stream;
    const safe = bindings && !observed && hiding.leavesAlone(KEYS) && !KEYS.some((key) => takenKeys.includes(key));
    return safe ? new ScopeFields(logger, bindings) : undefined;
  }

  bind(message: Message): void {
    const { scope, spanId } = message;
    let known = scope && this.known.get(scope);
    if (!known || known.spanId !== spanId) {
      const fields = {};
      addScopeFields(fields, message);
      const json = JSON.stringify(fields);
      known = { spanId, text: json === '{}' ? this.own : `${this.own},${json.slice(1, -1)}` };
      if (this.known.size >= REMEMBERED) this.known.clear();
      if (scope) this.known.set(scope, known);
    }
    this.logger[this.key] = known.text;
  }
}
