import type { Attributes } from '@opentelemetry/api';
import * as api from '@opentelemetry/api';
import type { LogAttributes } from '@opentelemetry/api-logs';
import type { JsonObject, Message, Scope, SinkObject } from '../../src/core/for-sinks.js';
import {
  checkKeys,
  checkLevel,
  checkOptional,
  contextOf,
  type FilterOption,
  fullStack,
  type Level,
  loadPeer,
  readFilter,
  spanOf,
  toAttributes,
} from '../../src/core/for-sinks.js';

export interface OtelOptions extends FilterOption {
  /** Overrides the scope's level. */
  level?: Level;
  /** Also adds each message as an event to the span that it was pushed under. */
  spanEvents?: boolean;
}

type LogsApi = Pick<typeof import('@opentelemetry/api-logs'), 'logs'>;

const SEVERITY: Record<Level, number> = { trace: 1, debug: 5, info: 9, warn: 13, error: 17, fatal: 21 };

/** Emits an OpenTelemetry log record for each message. Batching and export are the SDK's. */
export function otelSink(options: OtelOptions = {}): SinkObject {
  checkKeys('otelSink', options, ['level', 'filter', 'spanEvents']);
  checkLevel('otelSink', options.level);
  checkOptional('otelSink', 'spanEvents', options.spanEvents, 'boolean');
  const accepts = readFilter('otelSink', options);
  // From version 1.10 the API has logs itself, and the SDKs made for it register only there.
  const logs = (api as Partial<LogsApi>).logs ?? loadPeer<LogsApi>('otelSink', '@opentelemetry/api-logs', '0.38').logs;
  return {
    level: options.level,
    write(message: Message, scope: Scope | undefined): void {
      if (accepts && !accepts(message)) return;
      const attributes = attributesOf(message);
      logs.getLogger('scopebus').emit({
        timestamp: new Date(message.time),
        severityNumber: SEVERITY[message.level],
        severityText: message.level,
        body: message.text,
        attributes: attributes as LogAttributes,
        context: contextOf(message),
      });
      if (options.spanEvents)
        addEvent(message, scope, { ...toAttributes(attributes), 'scopebus.level': message.level });
    },
    flush(scope?: Scope): unknown {
      // An export at the end of every scope would undo the SDK's batching.
      return scope ? undefined : (logs.getLoggerProvider() as { forceFlush?(): unknown }).forceFlush?.();
    },
  };
}

function attributesOf({ attributes, code, scope, data, error, late }: Message): JsonObject {
  const own = {
    'scopebus.code': code,
    'scopebus.scope.name': scope?.name,
    'scopebus.scope.id': scope?.id,
    'scopebus.data': data,
    'scopebus.late': late || undefined,
    'exception.type': error?.name,
    'exception.message': error?.message,
    'exception.stacktrace': error && fullStack(error),
  };
  return {
    ...attributes,
    ...Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined)),
  } as JsonObject;
}

function addEvent(message: Message, scope: Scope | undefined, attributes: Attributes): void {
  // `getActiveSpan` is missing before version 1.2 of the API.
  const spans = [api.trace.getSpan(api.context.active()), spanOf(scope)];
  const span = spans.find((candidate) => candidate?.spanContext().spanId === message.spanId);
  if (span?.isRecording()) span.addEvent(message.text, attributes, new Date(message.time));
}
