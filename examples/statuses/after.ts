// The same library with no status parameter. It returns what it did before, and its users' sinks hear it too.
import { bind, CurrentScope, collect, type Message, type MessageInput } from 'scopebus';
import type { Status } from './before.js';
import { lookUp } from './lookup.js';

const toMessage = ({ type, message }: Status): MessageInput => ({
  code: `prices.${type}`,
  level: type === 'error' ? 'error' : 'warn',
  text: message,
});
const isOurs = ({ code }: Message): boolean => code?.startsWith('prices.') === true;
const report = (status: Status): unknown => CurrentScope.messageList({ toMessage }).push(status);

export async function checkPrices(lines: string[]): Promise<Status[]> {
  const { originals } = await collect({ name: 'Check prices', filter: isOurs, originals: true }, async () => {
    for (const line of CurrentScope.track(lines)) await checkLine(line);
  });
  return originals as Status[];
}

async function checkLine(line: string): Promise<void> {
  const [sku = '', price] = line.split(',');
  if (!price) report({ type: 'error', message: `${sku} has no price` });
  await checkSku(sku);
}

function checkSku(sku: string): Promise<void> {
  return new Promise((resolve) =>
    // The one place that SCOPEBUS_DEBUG named while the list was still passed.
    lookUp(
      sku,
      bind((known: boolean) => {
        if (!known) report({ type: 'warning', message: `${sku} is not in the catalogue` });
        resolve();
      }),
    ),
  );
}
