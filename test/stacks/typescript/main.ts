import { CurrentScope, runScope } from 'scopebus';
import { loggerSink } from 'scopebus/logger';

async function main(): Promise<void> {
  await runScope({ name: 'import', sinks: [loggerSink()] }, () => {
    CurrentScope.info('Import started');
  });
}

void main();
