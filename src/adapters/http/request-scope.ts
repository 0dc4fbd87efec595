import { singleton } from '../../core/context/store.js';
import { setItem } from '../../core/context/values.js';
import type { RequestFields, ScopeState } from '../../core/contract.js';
import { endScope } from '../../core/scope/end.js';
import type { Failure } from '../../core/scope/failures.js';
import { openScope } from '../../core/scope/open.js';
import type { Choice, Chosen, ScopeChoices } from '../choose.js';
import { claimed, describeResponse, type Instrumented, type RequestFacts, requestSpan } from './request-span.js';
import { ServerTiming } from './server-timing.js';

export interface RequestScopeOptions<Request> extends ScopeChoices<Request> {
  /** Adds a Server-Timing header, which shows the client the names and durations of nested scopes. */
  serverTiming?: Choice<Request, boolean>;
}

/** The item keys under which each kind of request object is kept. */
export const REQUEST = singleton('requestKeys', () => ({ node: {}, fastify: {}, hono: {} }));

/** Secrets travel in a query string, in a fragment, in `;name=value`, and before the host of a whole address. */
function pathOf(url: string): string {
  const end = url.search(/[?#]|;[^/;=]*=/);
  const path = end === -1 ? url : url.slice(0, end);
  if (url[0] === '/') return path;
  return path.replace(/^[a-z][\w+.-]*:\/\/[^/]*/i, '') || '/';
}

/** Tells a scope that may be open already how to find its route. */
export function setRouteFinder(opened: RequestScope, find: () => string | undefined): void {
  if ('findRoute' in opened) opened.findRoute = find;
  // An older copy made it, and takes only a value.
  else (opened as RequestScope).route = find();
}

/** The scope of one request, whatever the framework. */
export class RequestScope {
  readonly scope: ScopeState;
  readonly timing: ServerTiming | undefined;
  /** What the handler threw, if the framework tells. */
  failure: Failure | undefined = undefined;
  readonly method: string;
  /** Set before the scope ends, unless the response was cut off. */
  status: number | undefined = undefined;
  /** Works the route out. A framework that is served from inside another's scope puts its own here. */
  findRoute: RequestFacts['route'];
  /** Present if HTTP instrumentation has made the server span. */
  readonly instrumented: Instrumented | undefined;
  private knownRoute: string | undefined = undefined;
  private ended = false;

  constructor(request: RequestFacts, { name, sinks, level, attributes, serverTiming }: Chosen) {
    const path = pathOf(request.url);
    const span = requestSpan(request, path);
    this.method = request.method;
    this.findRoute = request.route;
    this.instrumented = span.instrumented;
    this.timing = serverTiming ? new ServerTiming() : undefined;
    this.scope = openScope(
      {
        name: name ?? `${request.method} ${path}`,
        sinks: this.timing ? [...(sinks ?? []), this.timing.sink] : sinks,
        level,
        attributes,
      },
      { incoming: true, span: name === undefined ? span : { ...span, name } },
    );
    (this.scope as RequestFields).request = this;
    if (this.scope.span) claimed.add(this.scope.span);
  }

  /** The route's template, with or without a span. It costs nothing until it is read. */
  get route(): string | undefined {
    return this.knownRoute ?? this.findRoute?.();
  }

  /** The adapters of older copies set it. */
  set route(route: string | undefined) {
    this.knownRoute = route;
  }

  offer(key: object, request: unknown): void {
    setItem(this.scope, key, request);
  }

  /** `status` is absent when the response was cut off. */
  end(status: number | undefined): void {
    if (this.ended) return;
    this.ended = true;
    this.status = status;
    const { scope } = this;
    if (status === undefined)
      scope.cancel(new DOMException('The connection closed before the response was complete', 'AbortError'));
    // An error that the app answered with a 4xx is the client's fault, not a failure of the work.
    let failure = status !== undefined && status < 500 ? undefined : this.failure;
    if (status !== undefined && status >= 500)
      failure ??= { error: `The response had status ${status}`, quiet: scope.reported !== undefined };
    if (scope.span) describeResponse(scope.span, this, failure);
    const ending = scope.run(() => endScope(scope, failure));
    // A timer may keep the scope for long, and should not keep the request with it.
    const forget = (): void => {
      (scope as RequestFields).request = undefined;
    };
    if (ending) void ending.then(forget);
    else forget();
  }
}
