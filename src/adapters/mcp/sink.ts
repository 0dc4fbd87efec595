import { maskedText } from '../../../sinks/live/publish/encode.js';
import { withHints } from '../../core/sink/hints.js';
import type { Message } from '../../core/types/message.js';
import type { Progress, Scope } from '../../core/types/scope.js';
import type { SinkObject } from '../../core/types/sink.js';
import type { Call } from './call.js';
import { Notifier } from './notifier.js';

/** Keeps what a watcher of one call would see now, for the client that made the call. */
export function progressSink(call: Call): SinkObject {
  let root: Scope | undefined;
  let progress: Progress = { done: 0 };
  let latest: Message | undefined;
  /** Those of the running scopes, with the latest last. */
  const activities = new Map<Scope, string>();
  const notifier = new Notifier(call, () => ({
    ...progress,
    text: [...activities.values()].at(-1) ?? (latest && maskedText(latest)),
  }));

  return withHints<SinkObject>(
    { trusted: true, forClient: true },
    {
      write(message) {
        if (message.internal) return;
        latest = message;
        notifier.changed();
      },
      onScopeStart(scope) {
        root ??= scope;
      },
      onProgress(scope, next) {
        if (scope !== root) return;
        progress = next;
        notifier.changed();
      },
      onActivity(scope, text, internal) {
        if (internal) return;
        const had = activities.delete(scope);
        if (text !== undefined) activities.set(scope, text);
        if (had || text !== undefined) notifier.changed();
      },
      onScopeEnd(scope) {
        if (scope === root) notifier.close();
        if (activities.delete(scope)) notifier.changed();
      },
    },
  );
}
