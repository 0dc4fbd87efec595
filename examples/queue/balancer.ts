import { connect, createServer, type Server, type Socket } from 'node:net';

/** Stands in for a load balancer: hands each connection to the next port that answers. */
export function createBalancer(ports: number[]): Server {
  let turn = 0;
  function forward(client: Socket, [port, ...others]: number[]): void {
    if (port === undefined) return void client.destroy();
    const upstream = connect(port, '127.0.0.1');
    const retry = (): void => forward(client, others);
    upstream.once('error', retry).once('connect', () => {
      upstream.off('error', retry).on('error', () => client.destroy());
      client.on('close', () => upstream.destroy());
      client.pipe(upstream).pipe(client);
    });
  }
  return createServer({ noDelay: true }, (client) => {
    client.on('error', () => client.destroy());
    const first = turn++ % ports.length;
    forward(client, [...ports.slice(first), ...ports.slice(0, first)]);
  });
}
