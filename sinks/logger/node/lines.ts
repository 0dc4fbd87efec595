import type { Json, Message } from '../../../src/core/for-sinks.js';
import { formatFlags, RANK } from '../../../src/core/for-sinks.js';
import { errorField } from '../fields.js';
import type { Layout } from '../layout.js';
import { JsonBytes } from './json-bytes.js';

/** Where a part of a line stands in the batch, and the message that it was written for. */
interface Written {
  readonly message: Message;
  readonly attributes?: Message['attributes'];
  readonly start: number;
  readonly end: number;
}

/** A batch of lines in pino's format. Over half of a line repeats an earlier one, and is copied from there. */
export class Lines {
  private readonly json = new JsonBytes();
  private head: Written | undefined;
  private readonly contexts = new Map<Message['scope'], Written>();
  /** The end of the last whole line. */
  size = 0;

  add(message: Message, layout: Layout | undefined): void {
    const { json } = this;
    const { code, data, error, source } = message;
    // The last line was cut short: a sink before this one may have put something that is not JSON in the data.
    if (json.length !== this.size) this.rewind(this.size);
    this.writeHead(message);
    json.string(message.text);
    if (code !== undefined) this.field(',"code":', code);
    this.writeContext(message, layout ? undefined : message.attributes);
    if (layout) json.fields(layout.fields(message.attributes, data, source));
    else {
      if (source !== undefined) this.field(',"source":', source);
      if (data !== undefined) this.field(',"data":', data);
    }
    if (error !== undefined) this.field(',"err":', errorField(error));
    json.raw(message.late ? ',"late":true}\n' : '}\n');
    this.size = json.length;
  }

  /** The next line overwrites what this returns. */
  take(): Buffer {
    const batch = this.json.bytes.subarray(0, this.size);
    this.rewind(0);
    return batch;
  }

  private rewind(size: number): void {
    this.size = this.json.length = size;
    this.head = undefined;
    this.contexts.clear();
  }

  private writeHead(message: Message): void {
    const { json, head } = this;
    if (head?.message.time === message.time && head.message.level === message.level)
      return json.repeat(head.start, head.end);
    const start = json.length;
    json.raw(`{"level":${RANK[message.level]},"time":${message.time},"msg":`);
    this.head = { message, start, end: json.length };
  }

  private writeContext(message: Message, attributes: Message['attributes']): void {
    const { json } = this;
    const { scope, traceId, spanId, traceFlags } = message;
    const known = this.contexts.get(scope);
    if (known && known.attributes === attributes && sameSpan(known.message, message))
      return json.repeat(known.start, known.end);
    const start = json.length;
    if (scope) {
      this.field(',"scope":', scope.name);
      this.field(',"scope_id":', scope.id);
    }
    if (traceId !== undefined) this.field(',"trace_id":', traceId);
    if (spanId !== undefined) this.field(',"span_id":', spanId);
    if (traceFlags !== undefined) this.field(',"trace_flags":', formatFlags(traceFlags));
    if (attributes) this.field(',"attributes":', attributes);
    this.contexts.set(scope, { message, attributes, start, end: json.length });
  }

  private field(label: string, value: Json): void {
    this.json.raw(label);
    this.json.value(value);
  }
}

function sameSpan(first: Message, second: Message): boolean {
  return first.spanId === second.spanId && first.traceId === second.traceId && first.traceFlags === second.traceFlags;
}
