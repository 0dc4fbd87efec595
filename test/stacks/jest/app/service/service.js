import { CurrentScope, configure } from 'scopebus';
import { loggerSink } from 'scopebus/logger';

configure({ sinks: [loggerSink()] });

export function save(id) {
  CurrentScope.info(`Saved ${id}`);
  return id;
}
