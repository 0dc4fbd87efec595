import { checkFunction, isAmount, isRecord } from '../../core/base/checks.js';
import { report } from '../../core/context/problems.js';
import { parseCarrier } from '../../core/scope/carrier.js';
import { openScope } from '../../core/scope/open.js';
import { runOpened } from '../../core/scope/run.js';
import { isLevel } from '../../core/types/levels.js';
import type { Carrier, Scope } from '../../core/types/scope.js';
import type { LinkedCarrier } from './link.js';
import { Uplink } from './uplink.js';

/**
 * In a worker thread or a forked child: runs `fn` as part of the scope that `delegateScope` opened.
 * It settles once the parent has every message. With a bad carrier, `fn` runs in a fresh scope.
 *
 * @example
 * export default ({ carrier, file }) => continueScope(carrier, () => resize(file));
 */
export function continueScope<T>(carrier: Carrier, fn: (scope: Scope) => T): Promise<Awaited<T>> {
  checkFunction('continueScope', 'fn', fn);
  const link = readLink(carrier);
  if (!link) return runOpened(openScope({ name: 'worker' }, { incoming: true }), fn);
  const uplink = new Uplink(link, carrier.runId);
  // Not inherited: a worker that loads the app's set-up has the same root sinks, and each line would be logged twice.
  const options = { name: link.name, total: link.total, carrier, sinks: [uplink.sink], inherit: false };
  return runOpened(openScope(options, { incoming: true }), fn).finally(() => uplink.close());
}

function readLink(carrier: LinkedCarrier): LinkedCarrier['link'] {
  try {
    parseCarrier(carrier);
    const { link } = carrier;
    const valid =
      isRecord(link) &&
      typeof link.channel === 'string' &&
      typeof link.name === 'string' &&
      (link.total === undefined || isAmount(link.total)) &&
      isLevel(link.control?.level);
    if (!valid) throw new Error('it does not come from delegateScope');
    if (link.via === 'process' ? !process.connected : link.pid !== process.pid) {
      throw new Error(
        'its scope is in a process that this one has no channel to; give delegateScope the forked process as `child`',
      );
    }
    return link;
  } catch (error) {
    report('bad-carrier', 'continueScope started a fresh scope in place of a bad carrier', error);
    return undefined;
  }
}
