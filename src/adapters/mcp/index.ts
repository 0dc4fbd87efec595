import { checkFunction } from '../../core/base/checks.js';
import { openScope } from '../../core/scope/open.js';
import { readOptions, type ScopeOptions } from '../../core/scope/options.js';
import { runOpened } from '../../core/scope/run.js';
import { readCall } from './call.js';
import { progressSink } from './sink.js';

/**
 * Wraps the handler of an MCP tool so that each call runs in a scope of its own. The client gets the
 * scope's progress if it asked for that, and its cancel aborts `CurrentScope.signal`.
 *
 * @example
 * server.registerTool('import', config, scopedTool(async ({ file }) => importFile(file), 'import'));
 */
export function scopedTool<Args extends unknown[], Result>(
  handler: (...args: Args) => Result | PromiseLike<Result>,
  nameOrOptions: string | ScopeOptions = {},
): (...args: Args) => Promise<Result> {
  checkFunction('scopedTool', 'handler', handler);
  const { name = 'tool', sinks, ...options } = readOptions('scopedTool', nameOrOptions);

  return (...args) => {
    // The SDK's context comes after the input, or alone if the tool takes none.
    const call = readCall(args.at(-1));
    const all = call?.progressToken === undefined ? sinks : [...(sinks ?? []), progressSink(call)];
    const scope = openScope({ ...options, name, sinks: all }, { incoming: true });
    const cancel = (): void => scope.cancel(call?.signal.reason);
    if (call?.signal.aborted) cancel();
    call?.signal.addEventListener('abort', cancel);
    return runOpened(scope, () => handler(...args)).finally(() => call?.signal.removeEventListener('abort', cancel));
  };
}
