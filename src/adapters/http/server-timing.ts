import { runtime } from '../../core/runtime.js';
import { withHints } from '../../core/sink/hints.js';
import type { Scope, ScopeResult } from '../../core/types/scope.js';
import type { SinkObject } from '../../core/types/sink.js';

/** Proxies refuse large headers, nginx from 4 kB in all. */
const MAX_LENGTH = 1500;
const MAX_NAME = 48;

/** Gathers the durations of the scopes that end before the response's headers go out. */
export class ServerTiming {
  readonly sink: SinkObject = withHints<SinkObject>(
    { trusted: true, forClient: true },
    { level: 'fatal', write() {}, onScopeEnd: (scope, result) => this.add(scope, result) },
  );
  private readonly start = runtime.now();
  private metrics = '';

  header(): string {
    return `${this.metrics}total;dur=${(runtime.now() - this.start).toFixed(1)}`;
  }

  private add(scope: Scope, { duration }: ScopeResult): void {
    if (this.metrics.length > MAX_LENGTH) return;
    const name = scope.name.slice(0, MAX_NAME);
    const token = name.replace(/[^\w.-]+/g, '-');
    // Printable ASCII but for the quote and the backslash, so that a name cannot end its field or the header.
    const description = token === name ? '' : `;desc="${name.replace(/[^ !#-[\]-~]/g, '?')}"`;
    this.metrics += `${token}${description};dur=${duration.toFixed(1)}, `;
  }
}
