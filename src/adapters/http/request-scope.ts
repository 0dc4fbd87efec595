import { singleton } from '../../core/context/store.js';
import { setItem } from '../../core/context/values.js';
import type { ScopeState } from '../../core/contract.js';
import { endScope } from '../../core/scope/end.js';
import type { Failure } from '../../core/scope/failures.js';
import { openScope } from '../../core/scope/open.js';
import type { Choice, Chosen, ScopeChoices } from '../choose.js';
import { claimed, describeResponse, type RequestHeaders, requestSpan } from './request-span.js';
import { ServerTiming } from './server-timing.js';

export interface RequestScopeOptions<Request> extends ScopeChoices<Request> {
  /** Adds a Server-Timing header, which shows the client the names and durations of nested scopes. */
  serverTiming?: Choice<Request, boolean>;
}

/** The item keys under which each kind of request object is kept. */
export const REQUEST = singleton('requestKeys', () => ({ node: {}, fastify: {}, hono: {} }));

/** The scope of one request, whatever the framework. */
export class RequestScope {
  readonly scope: ScopeState;
  readonly timing: ServerTiming | undefined;
  /** What the handler threw, if the framework tells. */
  failure: Failure | undefined = undefined;
  route: string | undefined = undefined;
  private readonly method: string;
  private readonly path: string;
  private ended = false;

  constructor(
    method: string,
    url: string,
    headers: RequestHeaders,
    { name, sinks, level, attributes, serverTiming }: Chosen,
  ) {
    const query = url.indexOf('?');
    this.method = method;
    // A query string may hold secrets.
    this.path = query === -1 ? url : url.slice(0, query);
    this.timing = serverTiming ? new ServerTiming() : undefined;
    this.scope = openScope(
      {
        name: name ?? `${method} ${this.path}`,
        sinks: this.timing ? [...(sinks ?? []), this.timing.sink] : sinks,
        level,
        attributes,
      },
      {
        incoming: true,
        span: name === undefined ? requestSpan(method, headers) : { ...requestSpan(method, headers), name },
      },
    );
    if (this.scope.span) claimed.add(this.scope.span);
  }

  offer(key: object, request: unknown): void {
    setItem(this.scope, key, request);
  }

  /** `status` is absent when the response was cut off. */
  end(status: number | undefined): void {
    if (this.ended) return;
    this.ended = true;
    const { scope } = this;
    if (status === undefined)
      scope.cancel(new DOMException('The connection closed before the response was complete', 'AbortError'));
    if (scope.span) describeResponse(scope.span, this.method, this.path, this.route, status);
    // An error that the app answered with a 4xx is the client's fault, not a failure of the work.
    let failure = status !== undefined && status < 500 ? undefined : this.failure;
    if (status !== undefined && status >= 500)
      failure ??= { error: `The response had status ${status}`, quiet: scope.reported !== undefined };
    void scope.run(() => endScope(scope, failure));
  }
}
