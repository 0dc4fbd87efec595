import type { Json, Message, Scope } from '../../../src/core/for-sinks.js';
import {
  ATTEMPT,
  check,
  checkKeys,
  checkLevel,
  checkOptional,
  type FilterOption,
  type Level,
  readFilter,
  type SinkObject,
  withHints,
} from '../../../src/core/for-sinks.js';
import { type Attempt, type AttemptAt, attachmentFor, attemptIn } from './attempt.js';
import { messageEncoder } from './encode.js';
import { withoutErrors } from './mask.js';
import type { Publishers } from './publishers.js';

export interface RunSinkOptions extends FilterOption {
  /** Overrides the scope's level. */
  level?: Level;
  /** What watchers get besides text, level, code, time and ids. */
  expose?: readonly ('data' | 'error' | 'result')[];
  /** The run outlives the scope, until `runs.end`. */
  keepOpen?: boolean;
}

/** The options and the sink of one try at a queued job. */
export type AttemptSinkOptions = RunSinkOptions & { readonly [ATTEMPT]?: AttemptAt };
export type AttemptSink = SinkObject & { readonly [ATTEMPT]?: Attempt | undefined };

export function checkSinkOptions(where: string, { level, expose = [], keepOpen, filter }: RunSinkOptions): void {
  checkOptional(where, 'filter', filter, 'function');
  checkLevel(where, level);
  checkOptional(where, 'keepOpen', keepOpen, 'boolean');
  const expected = "an array of 'data', 'error' and 'result'";
  check(where, Array.isArray(expose), 'expose', expected, expose);
  for (const part of expose) check(where, ['data', 'error', 'result'].includes(part), 'expose', expected, part);
}

export function runSink(id: string, publishers: Publishers, options: AttemptSinkOptions): AttemptSink {
  checkKeys('runs.sink', options, ['level', 'filter', 'expose', 'keepOpen']);
  checkSinkOptions('runs.sink', options);
  const { level, expose = [], keepOpen = false } = options;
  const accepts = readFilter('runs.sink', options);
  const at = options[ATTEMPT];
  const attachment = attachmentFor(id, keepOpen, at);
  const encode = messageEncoder({ data: expose.includes('data'), error: expose.includes('error') });
  const onResult = (_: Scope, value: Json | undefined): void =>
    publishers.active.get(id)?.setResult(JSON.stringify(value, expose.includes('error') ? undefined : withoutErrors));
  return withHints<AttemptSink>(
    { trusted: !accepts, runId: id, onResult: expose.includes('result') ? onResult : undefined },
    {
      level,
      write(message: Message): void {
        if (!message.internal && (!accepts || accepts(message))) publishers.for(id).message(message, encode(message));
      },
      onScopeStart(scope, outermost) {
        publishers.closing.hold();
        publishers.for(id).start(scope, outermost, attachment);
      },
      onProgress: (scope, progress) => publishers.active.get(id)?.progress(scope, progress),
      onActivity: (scope, text, internal) => internal || publishers.active.get(id)?.activity(scope, text),
      onCount: (scope) => publishers.active.get(id)?.count(scope),
      onScopeEnd(scope, result) {
        publishers.closing.release();
        publishers.active.get(id)?.end(scope, result);
      },
      flush: (scope) => (scope && at?.settles ? undefined : publishers.active.get(id)?.flush()),
      [ATTEMPT]: at && attemptIn(id, publishers, at),
    },
  );
}
