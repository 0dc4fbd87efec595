// Stands in for node/host.ts on workerd, in Next.js's edge runtime and in a browser.
import { detach, type Message, RANK } from '../../src/core/for-sinks.js';
import { errorField, fieldsOf, safeJson } from './fields.js';
import type { Host, Output } from './output.js';

/** Nothing is batched: such a host may drop a request's timers as soon as it has answered. */
export const host: Host = {
  open(destination): Output {
    if (typeof destination === 'string' || destination instanceof URL) {
      throw new TypeError(
        'loggerSink: this runtime has no files. Leave destination out, or give an object with write()',
      );
    }
    return {
      dropped: 0,
      write(message: Message, _more, _detail, layout): void {
        const line = safeJson({
          level: RANK[message.level],
          time: message.time,
          msg: message.text,
          ...fieldsOf(message, layout),
          err: message.error && errorField(message.error),
          late: message.late || undefined,
        });
        // Detached, since the console may be captured.
        detach(() => (destination ? destination.write(`${line}\n`) : console.log(line)));
      },
      flush: () => undefined,
      close(): void {},
    };
  },
  hookExit(): void {},
  // That of a Cloudflare Worker. These runtimes do not tell theirs.
  heapLimit: () => 128 * 1024 * 1024,
};
