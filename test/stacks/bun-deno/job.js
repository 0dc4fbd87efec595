import { CurrentScope } from 'scopebus';

let finish;

export const finishImport = () => finish();

export async function importItems() {
  CurrentScope.info('Started');
  await new Promise((resolve, reject) => {
    finish = resolve;
    CurrentScope.signal.addEventListener('abort', ({ target }) => reject(target.reason));
  });
  CurrentScope.info('Finished');
  return { rows: 3 };
}
