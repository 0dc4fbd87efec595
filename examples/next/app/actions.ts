'use server';

import { cookies } from 'next/headers';
import { after } from 'next/server';
import { Currency } from '../lib/currency';
import { importPrices } from '../lib/job';
import { log, runs } from '../lib/runs';

export async function startImport(form: FormData): Promise<void> {
  const count = Number(form.get('count'));
  if (!Number.isInteger(count) || count < 1 || count > 10_000) throw new Error('Give 1 to 10,000 prices');
  const { token, done } = await Currency.run('EUR', () =>
    runs.start({ name: 'Import prices', cancel: true, expose: ['result'], sinks: [log] }, () => importPrices(count)),
  );
  after(done);
  // Setting a cookie renders the page again, and lets it find the run after a reload.
  (await cookies()).set('import', token, { httpOnly: true, sameSite: 'lax', maxAge: 3600 });
}
