// The SDKs are described by shape, so that neither has to be installed.

export interface ProgressParams {
  readonly progressToken: string | number | undefined;
  readonly progress: number;
  readonly total?: number | undefined;
  readonly message?: string | undefined;
}

type Notify = (notification: { method: 'notifications/progress'; params: ProgressParams }) => unknown;

interface SdkRequest {
  readonly signal: AbortSignal;
  readonly _meta?: Partial<Pick<ProgressParams, 'progressToken'>>;
  /** In `@modelcontextprotocol/server`. */
  readonly notify?: Notify;
  /** In `@modelcontextprotocol/sdk`. */
  readonly sendNotification?: Notify;
}

/** One call of a tool, whichever SDK serves it. */
export interface Call {
  readonly signal: AbortSignal;
  readonly progressToken: ProgressParams['progressToken'];
  send(params: ProgressParams): unknown;
}

/** Nothing, unless an SDK made the context: a test may call a tool with only its input. */
export function readCall(context: unknown): Call | undefined {
  const request = (Object(context).mcpReq ?? Object(context)) as SdkRequest;
  const notify = request.notify ?? request.sendNotification;
  if (typeof notify !== 'function' || typeof request.signal?.addEventListener !== 'function') return undefined;
  return {
    signal: request.signal,
    progressToken: request._meta?.progressToken,
    send: (params) => notify.call(request, { method: 'notifications/progress', params }),
  };
}
