import type { Message } from '../../../src/core/for-sinks.js';
import { safeJson } from '../fields.js';
import { type Layout, OUR_KEYS } from '../layout.js';
import type { FieldEncoder } from '../output.js';
import type { Hiding } from './hiding.js';
import { slotOf } from './logger.js';

/**
 * Gives a logger a line's fields as JSON that is ready, in the place of its bindings. They then need no copy, and
 * pino does not walk them again.
 */
export class EncodedFields {
  private readonly logger: Record<symbol, unknown>;
  private readonly bindings: { key: symbol; value: string };
  private readonly encoder: FieldEncoder;
  /** Finds a key that the logger has a rule for, at any depth. It errs only towards the slower way. */
  private readonly ruled: RegExp | undefined;

  private constructor(logger: object, encoder: FieldEncoder, ruledKeys: readonly string[]) {
    const patterns = ruledKeys.map((key) => safeJson(key).replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'));
    this.logger = logger as Record<symbol, unknown>;
    this.bindings = slotOf<string>(logger, 'pino.chindings') as EncodedFields['bindings'];
    this.encoder = encoder;
    this.ruled = patterns.length > 0 ? new RegExp(`(?:${patterns.join('|')}):`) : undefined;
  }

  /** Bindings pass by mixins, hooks and formatters, so this is for a logger that has none which could tell. */
  static ifSafe(logger: object, hiding: Hiding, bound: string[], encoder: FieldEncoder): EncodedFields | undefined {
    const stream = slotOf<object>(logger, 'pino.stream')?.value;
    const observed =
      ['pino.mixin', 'pino.nestedKey'].some((name) => slotOf(logger, name)?.value) ||
      slotOf<{ logMethod?: unknown }>(logger, 'pino.hooks')?.value.logMethod ||
      !stream ||
      Symbol.for('pino.metadata') in stream;
    const ruled = hiding.ruledKeys();
    if (observed || !ruled || !slotOf(logger, 'pino.chindings')) return undefined;
    const keys = [...ruled, ...bound];
    // An index stands in no JSON, and one of our own keys in nearly all.
    const unfit = keys.some((key) => /^\d/.test(key) || (key !== 'err' && OUR_KEYS.includes(key)));
    return unfit ? undefined : new EncodedFields(logger, encoder, keys);
  }

  /** Returns false if the logger has to get this message's fields as an object. */
  bind(message: Message, layout: Layout | undefined): boolean {
    const { key, value: own } = this.bindings;
    const text = this.encoder.fieldsText(message, layout);
    const fits = !this.ruled?.test(text);
    this.logger[key] = fits ? own + text : own;
    return fits;
  }
}
