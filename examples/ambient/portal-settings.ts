import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import express from 'express';
import { defineItem } from 'scopebus';
import { scopeMiddleware } from 'scopebus/http';

interface PortalSettings {
  locale: string;
  currency: string;
}

const PORTALS = new Map<string, PortalSettings>([
  ['uk', { locale: 'en-GB', currency: 'GBP' }],
  ['jp', { locale: 'en-US', currency: 'JPY' }],
]);

const Portal = defineItem<PortalSettings>('portal');

// Business code, three calls from the request and with no settings parameter.
function formatPrice(amount: number): string {
  const portal = Portal.get();
  if (!portal) throw new Error('formatPrice needs a portal');
  return amount.toLocaleString(portal.locale, { style: 'currency', currency: portal.currency });
}
const invoiceLine = async (amount: number): Promise<string> => `Total ${formatPrice(amount)}`;
const invoice = (): Promise<string> => invoiceLine(1200);

const app = express();
app.use(scopeMiddleware());
app.use('/:portal', (request, response, next) => {
  const settings = PORTALS.get(request.params.portal);
  if (!settings) return void response.sendStatus(404);
  Portal.set(settings);
  next();
});
app.get('/:portal/invoice', async (_request, response) => void response.type('text').send(await invoice()));

const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const { port } = server.address() as AddressInfo;
const ask = async (portal: string): Promise<string> =>
  `${portal}: ${await (await fetch(`http://127.0.0.1:${port}/${portal}/invoice`)).text()}`;
console.log((await Promise.all([ask('uk'), ask('jp')])).join('\n'));
server.close();
